-- One row per payment that shares its claim, guarantee and benefit period with another.
-- The amounts add up on the first of them.
with added as (
    -- As decimals, so that the sum does not depend on the order.
    select first_row_id as row_id, sum(amount::decimal(38, 10)) as more
    from payment_repeats
    group by first_row_id
)

select row_id, 'period_total' as rule, 'correct' as severity,
    concat('claim ', claim_id, ', ', period_start, ' to ', period_end, ': ', more::double, ' is added to ', amount)
        as detail,
    map {'amount': (amount::decimal(38, 10) + more)::varchar} as fix
from extract_rows
inner join added using (row_id)

union all
select row_id, 'repeated_period', 'merge',
    concat('claim ', claim_id, ': ', amount, ' paid on ', payment_date, ' joins the payment of ', merged_date), null
from payment_repeats
