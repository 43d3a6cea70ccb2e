-- One row per transition: how far its exposure exceeds the time lived healthy, which a window may only shorten.
with lived as (
    select sum(greatest(least(care_start_date, end_date, $as_of::date) - start_date, 0)) / 365.25 as years
    from care_lives
)

select transition, greatest(sum(exposure) / any_value(lived.years) - 1, 0) as excess_share
from care_rates, lived
group by transition
order by transition
