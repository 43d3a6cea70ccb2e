-- One row per sex and state, one per state, and one for the whole portfolio ('all').
select
    coalesce(sex, 'all') as sex,
    coalesce(state, 'all') as state,
    count(*) as members,
    coalesce(sum(columns(['annual_premium', 'annual_annuity', 'psc', 'insurer', 'member', 'prc_unfloored', 'prc'])), 0)
        as '\0'
from care_reserves
group by rollup (care_reserves.state, care_reserves.sex)
order by care_reserves.state nulls last, care_reserves.sex desc nulls last
