-- One row: the largest rise from a month to the next, in any curve of survival in care.
with steps as (
    select greatest(
        kaplan_meier - lag(kaplan_meier) over curve,
        actuarial - lag(actuarial) over curve,
        law - lag(law ignore nulls) over curve,  -- blank where no law was estimated
        0
    ) as rise
    from care_survival
    window curve as (partition by sex, entry_ages, deductible_days order by month)
)

select max(rise) as largest_rise from steps
