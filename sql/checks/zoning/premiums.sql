-- One row per benefit. One that has no new premiums gives no number.
with claims as (
    select benefit, sum(observed) as claims
    from zoning_areas
    group by benefit
)

select benefit, sum(new_premium) / any_value(claims) as premiums_over_claims
from claims
left join zoning_premium_change using (benefit)
group by benefit
order by benefit
