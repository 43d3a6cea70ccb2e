-- One row per period of cover and rule that it breaks.
select row_id, 'start_before_birth' as rule, 'reject' as severity,
    message_before('start_date', start_date, 'birth_date', birth_date) as detail
from extract_rows
where start_date < birth_date

union all
select row_id, 'end_before_start', 'reject', message_before('end_date', end_date, 'start_date', start_date)
from extract_rows
where end_date < start_date

union all
select row_id, 'age_out_of_bounds', 'reject',
    message('birth_date {} gives an age outside 0-{} under cover',
        'birth_date {} donne un âge hors de 0-{} sous garantie',
        birth_date, $max_life_age)
from extract_rows
where completed_age(birth_date, greatest(start_date, least(end_date, $as_of))) not between 0 and $max_life_age
