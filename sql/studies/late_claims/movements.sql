-- One row per day on which the number of heads covered changes.
with moves as (
    select start_date as day, 1 as change from lives where start_date is not null
    union all
    select end_date + 1, -1 from lives where start_date is not null and end_date is not null
)

select day, sum(change)::bigint as change
from moves
group by day
order by day
