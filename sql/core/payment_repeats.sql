-- One row per payment that follows another of the same claim, guarantee and benefit period.
select
    row_id,
    claim_id,
    guarantee::varchar as guarantee,
    payment_date,
    first(payment_date) over period as merged_date,
    amount,
    first(row_id) over period as first_row_id
from extract_rows
where period_start is not null and period_end is not null
window period as (partition by claim_id, guarantee, period_start, period_end order by payment_date, row_id)
qualify row_id <> first_row_id
