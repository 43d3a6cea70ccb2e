-- One row per benefit.
with claims as (
    select benefit, sum(observed) as claims
    from zoning_areas
    group by benefit
)

select benefit, sum(new_premium) / any_value(claims) as premiums_over_claims
from zoning_premium_change
inner join claims using (benefit)
group by benefit
order by benefit
