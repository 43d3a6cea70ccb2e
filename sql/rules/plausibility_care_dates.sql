-- One row: the care dates that were dropped for following the end of cover, and those that are left.
select
    count(*) filter (row_id in (select row_id from findings where rule = 'care_after_end')),
    count(care_start_date)
from extract_rows
