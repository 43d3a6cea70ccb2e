-- One row per basis: how far each breakdown of the reserve lies from its total, relative to that total.
with by_claim as (
    select basis, sum(incapacity + pending_invalidity + invalidity) as amount from claim_reserves group by basis
),

by_origin as (
    select basis, sum(total) as amount from reserves_by_origin group by basis
),

by_year as (
    select basis, sum(present_value) as amount from reserves_cash_flows group by basis
)

select
    basis,
    abs(coalesce(by_claim.amount, 0) - total) / greatest(total, 1) as claims_gap_share,
    abs(coalesce(by_origin.amount, 0) - total) / greatest(total, 1) as origins_gap_share,
    abs(coalesce(by_year.amount, 0) - total) / greatest(total, 1) as cash_flows_gap_share
from reserves_by_basis
left join by_claim using (basis)
left join by_origin using (basis)
left join by_year using (basis)
order by basis
