-- One row per contribution to each of the $claims largest claim reserves, the strongest first.
with largest as (
    select claim_id, origin, paid, rbns
    from late_claims_claim_reserves
    order by rbns desc, claim_id
    limit $claims
)

select
    claim_id,
    origin,
    paid,
    rbns,
    sum(if(feature = '(base table)', amount, 0)) over (partition by claim_id) as base,
    feature,
    amount
from largest
join late_claims_contributions using (claim_id)
order by rbns desc, claim_id, abs(amount) desc, feature
