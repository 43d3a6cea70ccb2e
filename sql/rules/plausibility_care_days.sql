-- One row per day up to the as-of date with an entry into care or a death.
select distinct day
from (select unnest([care_start_date, death_date]) as day from extract_rows)
where day <= $as_of
order by day
