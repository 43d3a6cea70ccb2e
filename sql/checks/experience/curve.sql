-- One row per segment: how far its curve is from what a curve must be.
with steps as (
    select
        segment,
        survival - lag(survival, 1, 1) over (partition by segment order by month) as rise,
        survival + incidence_recovery + incidence_invalidity + incidence_death + incidence_retirement as states
    from incapacity_curve
)

select segment, max(rise) as largest_rise, max(abs(states - 1)) as states_gap
from steps
group by segment
order by segment
