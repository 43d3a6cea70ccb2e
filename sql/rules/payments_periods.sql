-- One row per payment that shares its claim, guarantee and benefit period with another.
-- The amounts add up on the first of them.
with periods as (
    select
        claim_id,
        guarantee,
        period_start,
        period_end,
        arg_min(row_id, (payment_date, row_id)) as first_row_id,
        -- As decimals, so that the sum does not depend on the order.
        sum(amount::decimal(38, 10))::double as total
    from extract_rows
    where period_start is not null and period_end is not null
    group by all
    having count(*) > 1
)

select
    row_id,
    if(row_id = first_row_id, 'period_total', 'repeated_period') as rule,
    if(row_id = first_row_id, 'correct', 'merge') as severity,
    concat('claim ', periods.claim_id, ', ', periods.period_start, ' to ', periods.period_end, ': ', amount,
        ' paid on ', payment_date, ' is part of ', total) as detail,
    if(row_id = first_row_id, map {'amount': total::varchar}, null) as fix
from extract_rows
inner join periods
    on
        extract_rows.claim_id = periods.claim_id
        and extract_rows.period_start = periods.period_start
        and extract_rows.period_end = periods.period_end
        and extract_rows.guarantee is not distinct from periods.guarantee
