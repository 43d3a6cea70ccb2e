-- One row per treaty and level: how far the quantile rises from the level below, and the TVaR lies above it.
select
    layer,
    level,
    quantile - lag(quantile, 1, 0) over (partition by layer order by level) as quantile_rise,
    tvar - quantile as tvar_excess
from treaty_quantiles
order by layer, level
