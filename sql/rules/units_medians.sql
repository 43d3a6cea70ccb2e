-- The medians of `unit_amounts`. For each source: one row per source of its payments, one for the whole of it,
-- then one per file. A zero or a default says nothing of a column's unit.
with amounts as (
    select
        row_id // $lines as file,
        $sources[(file + 1)::integer] as source,
        payment_source,
        payment_source as payer,
        if(daily_benefit > 0, nullif(daily_benefit, $daily_defaults[(file + 1)::integer]), null) as daily,
        if(annual_annuity > 0, nullif(annual_annuity, $annuity_defaults[(file + 1)::integer]), null) as yearly,
        paid_daily,
        paid_yearly
    from unit_amounts
)

select
    source,
    file,
    min(payer) as payer,
    count(coalesce(daily, yearly)) as count,
    median(daily) as benefit,
    median(yearly) as annuity,
    median(daily * 365.25 / yearly) as benefit_to_annuity,
    median(daily / paid_daily) as benefit_to_paid,
    median(yearly / paid_yearly) as annuity_to_paid
from amounts
group by grouping sets ((source), (source, payment_source), (source, file))
having grouping(payment_source) = 1 or payment_source is not null
order by source, file nulls first, payment_source nulls last
