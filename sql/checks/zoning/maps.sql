-- One row per benefit and method.
with exposures as (
    select area, max(exposure) as exposure
    from zoning_areas
    group by area
),

by_zone as (
    select
        benefit,
        method,
        zone,
        count(*) as areas,
        sum(exposure) as exposure,
        sum(exposure * relativity) as weighted,
        lag(max(relativity)) over (partition by benefit, method order by zone) - min(relativity) as overlap
    from zones
    inner join exposures using (area)
    group by benefit, method, zone
)

select
    benefit,
    method,
    sum(weighted) / sum(exposure) as mean_relativity,
    coalesce(max(overlap), 0) as overlap,
    (select count(*) from exposures) - sum(areas) as areas_without_zone
from by_zone
group by benefit, method
order by benefit, method
