-- One row per calendar year up to $last_year with a premium. Every form of origin starts with its year.
select
    try_cast(left(origin, 4) as integer) as origin,
    sum(premium) as premium
from exposure
where try_cast(left(origin, 4) as integer) <= $last_year
group by all
having sum(premium) > 0
order by origin
