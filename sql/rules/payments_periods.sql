-- One row per payment that shares its claim, guarantee and benefit period with another.
-- The amounts add up on the first of them.
with added as (
    -- As decimals, so that the sum does not depend on the order.
    select first_row_id as row_id, sum(amount::decimal(38, 10)) as more
    from payment_repeats
    group by first_row_id
)

select row_id, 'period_total' as rule, 'correct' as severity,
    message('claim {}, period from {}: {} is added to {}', 'sinistre {}, période du {} : {} est ajouté à {}',
        claim_id, period_start, more::double, amount) as detail,
    map {'amount': (amount::decimal(38, 10) + more)::varchar} as fix
from extract_rows
inner join added using (row_id)

union all
select row_id, 'repeated_period', 'merge',
    message('claim {}: {} paid on {} joins the payment of {}',
        'sinistre {} : {} réglé le {} rejoint le règlement du {}',
        claim_id, amount, payment_date, merged_date),
    null
from payment_repeats
