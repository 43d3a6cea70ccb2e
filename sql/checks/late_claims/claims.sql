-- One row: the individual model's claims against its total, and their contributions against the claims.
with explained as (
    select abs(sum(amount) - any_value(rbns)) / (1 + abs(any_value(rbns))) as gap_share
    from late_claims_contributions
    join late_claims_claim_reserves using (claim_id)
    group by claim_id
),

total as (
    select rbns, latest
    from triangle_reserves
    where triangle = 'paid' and method = 'individual' and origin = 'total'
)

select
    abs(sum(claims.rbns) - any_value(total.rbns)) / (1 + sum(abs(claims.rbns))) as rbns_gap_share,
    abs(sum(claims.paid) - any_value(total.latest)) / (1 + sum(abs(claims.paid))) as paid_gap_share,
    (select coalesce(max(gap_share), 0) from explained) as contribution_gap_share
from late_claims_claim_reserves as claims, total
