-- One row per claim, or per spell, as of the as-of date, with an id and a state.
select claims_kept.* replace (
    coalesce(claim_id, given_id) as claim_id,
    case
        when exit_date is null or exit_date > getvariable('as_of') then 'open'
        else coalesce(exit_reason::varchar, 'recovered')
    end as exit_reason,
    least(exit_date, getvariable('as_of')) as exit_date
)
from claims_kept
left join claim_numbers using (row_id)
