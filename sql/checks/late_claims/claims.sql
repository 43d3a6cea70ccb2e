-- One row: the individual model's claims against its total, and their contributions against the claims.
with claims as (
    -- A sum would skip a blank.
    select claim_id, paid, coalesce(rbns, 'nan'::double) as rbns from late_claims_claim_reserves
),

by_claim as (
    select claim_id, sum(amount) as amount from late_claims_contributions group by claim_id
),

-- Only a reserve under 1 may go without contributions.
explained as (
    select abs(coalesce(amount, 0) - rbns) / (1 + abs(rbns)) as gap_share
    from claims
    left join by_claim using (claim_id)
    where amount is not null or abs(rbns) >= 1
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
from claims, total
