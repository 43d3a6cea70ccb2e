-- One row per commitment: how far its discounted cash flows lie from its sum over lives, relative to that sum.
with by_life as (
    select unnest(['psc', 'insurer', 'member']) as commitment, unnest([sum(psc), sum(insurer), sum(member)]) as amount
    from care_reserves
),

by_year as (
    select
        unnest(['psc', 'insurer', 'member']) as commitment,
        unnest([sum(current_annuities_value), sum(future_annuities_value), sum(premiums_value)]) as amount
    from care_cash_flows
)

-- With no member in force, both sides are rightly empty.
select
    commitment,
    abs(coalesce(by_year.amount, 0) - coalesce(by_life.amount, 0)) / greatest(by_life.amount, 1) as gap_share
from by_life
join by_year using (commitment)
order by commitment
