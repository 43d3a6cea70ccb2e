-- One row per member: their annuity.
select
    row_id,
    null::double as daily_benefit,
    annual_annuity,
    null::integer as payment_source,
    null::double as paid_daily,
    null::double as paid_yearly
from care_lives
