-- One row per sex, state and completed age of the members in force.
select
    sex,
    state,
    floor(age)::bigint as age,
    count(*) as members,
    sum(columns(['annual_premium', 'annual_annuity', 'psc', 'insurer', 'member', 'prc_unfloored', 'prc']))
        as '\0'
from care_reserves
group by 1, 2, 3
order by sex desc, state, age
