-- One row: how far the guarantees' means lie from the gross mean, simulated and exact, relative to it.
with split as (
    select sum(mean) as simulated_mean, sum(exact_mean) as exact_mean
    from treaty_guarantees
)

select
    abs(split.simulated_mean - gross.simulated_mean) / greatest(gross.simulated_mean, 1) as simulated_gap,
    abs(split.exact_mean - gross.exact_mean) / greatest(gross.exact_mean, 1) as exact_gap
from split, treaty_checks as gross
where gross.layer = 'gross'
