-- One row: the survivors' annuities that are rejected, with the yearly amount at stake. A damaged line has none.
select
    count(*) as annuities,
    coalesce(sum(annual_annuity order by annual_annuity) filter (annual_annuity >= 0), 0) as benefits,
    count(*) filter ((annual_annuity >= 0) is not true) as without_benefit
from (select distinct row_id from findings where severity = 'reject')
left join annuities_rejected using (row_id)
where (occurrence_date > $as_of) is not true
