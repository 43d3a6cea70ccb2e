-- One row per base or stressed table, with the number of months in which it rises and the base does not.
with steps as (
    select
        approach,
        horizon,
        age,
        month,
        staying > (1 + 1e-9) * lag(staying) over (partition by approach, horizon, age order by month) as rises
    from solvency_stressed_tables
),

base as (
    select age, month, rises as base_rises from steps where approach = 'base'
)

select approach, horizon, count(*) filter (rises and not base_rises) as new_rises
from steps
join base using (age, month)
group by all
order by all
