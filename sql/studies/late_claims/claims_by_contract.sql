-- One row per contract and month of occurrence: the insurer's claims, and those that it took over.
select
    contract_id::varchar as contract_id,
    year(occurrence_date) * 12 + month(occurrence_date) - 1 as month,
    count(*) filter (not is_taken_over) as claims,
    count(*) filter (is_taken_over) as taken_over,
    count(*) filter (annual_annuity > 0 or exit_reason = 'invalidity' or is_direct_invalidity) as with_annuity,
    count(*) filter (annual_annuity = 0) as without_annuity,
    max(date_diff('day', occurrence_date, report_date)) filter (not is_taken_over) as longest_delay_days
from claims
group by all
order by all
