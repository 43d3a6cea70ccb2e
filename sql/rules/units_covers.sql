-- One row per insured and file: the benefits of all their covers.
select
    min(row_id) as row_id,
    sum(daily_benefit::decimal(38, 10))::double as daily_benefit,
    sum(annual_annuity::decimal(38, 10))::double as annual_annuity,
    null::integer as payment_source,
    null::double as paid_daily,
    null::double as paid_yearly
from covers
group by insured_id, row_id // $lines
