-- One row per approach, with the gaps that must be rounding only, as shares of the stressed best estimate.
with by_claim as (
    select approach, sum(capital) as claims_capital from solvency_claim_capital group by approach
)

select
    approach,
    -- With no claim in payment, premium risk has nothing to be shared between.
    abs(capital - coalesce(claims_capital, if(base = 0, capital, 0))) / greatest(stressed, 1) as claims_gap_share,
    abs(stressed - base - capital) / greatest(stressed, 1) as difference_gap_share
from capital
left join by_claim using (approach)
order by approach
