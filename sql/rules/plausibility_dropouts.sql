-- One row per month that is the last snapshot of some claim: how many were then open, and so are closed.
select
    last_day(snapshot_date) as month,
    count(*) filter (row_id in (select row_id from findings where rule = 'dropped_out')) as dropouts
from extract_rows
group by month
order by month
