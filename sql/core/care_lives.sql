-- One row per member, as of the as-of date: what happens later is unknown.
select * replace (
    if(end_date <= getvariable('as_of'), end_date, null) as end_date,
    if(end_date <= getvariable('as_of'), coalesce(end_reason::varchar, 'death'), 'in_force') as end_reason,
    if(care_start_date <= getvariable('as_of'), care_start_date, null) as care_start_date,
    if(death_date <= getvariable('as_of'), death_date, null) as death_date
)
from care_lives_kept
