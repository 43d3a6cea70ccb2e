-- One row per period of cover and rule that it breaks.
select row_id, 'start_before_birth' as rule, 'reject' as severity,
    concat('start_date ', start_date, ' is before birth_date ', birth_date) as detail
from extract_rows
where start_date < birth_date

union all
select row_id, 'end_before_start', 'reject', concat('end_date ', end_date, ' is before start_date ', start_date)
from extract_rows
where end_date < start_date

union all
select row_id, 'age_out_of_bounds', 'reject',
    concat('birth_date ', birth_date, ' gives an age outside 0-', $max_life_age, ' under cover')
from extract_rows
where completed_age(birth_date, greatest(start_date, least(end_date, $as_of))) not between 0 and $max_life_age
