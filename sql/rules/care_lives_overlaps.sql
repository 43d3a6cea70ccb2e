-- One row per period of cover that starts within an earlier one of the same member.
select row_id, 'overlapping_cover' as rule, 'warn' as severity,
    concat('insured_id ', insured_id, ' is already covered on ', start_date, '; both rows count') as detail
from extract_rows
where insured_id is not null
qualify start_date < max(coalesce(end_date, date '9999-12-31')) over (
    partition by insured_id order by start_date, row_id rows between unbounded preceding and 1 preceding
)
