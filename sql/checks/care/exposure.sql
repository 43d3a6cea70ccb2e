-- One row: how far the exposure exceeds the time lived healthy, which a window may only shorten.
with lived as (
    select coalesce(sum(greatest(least(care_start_date, end_date, $as_of::date) - start_date, 0)), 0) / 365.25 as years
    from care_lives
)

-- With every life already in care, there is rightly no rate.
select greatest(coalesce(sum(exposure), 0) - (select years from lived), 0) / greatest(sum(exposure), 1) as excess_share
from care_rates
where transition = 'incidence'
