-- One row per payment of a benefit period that holds a repeated row and amounts of both signs, in order.
-- With no period, a day stands for one; but a cancellation takes the period of the last payment of its amount.
with of_claims as (
    select row_id, fingerprint, claim_id, guarantee, payment_date, period_start, period_end, amount
    from extract_rows
    where
        amount <> 0 and payment_date is not null
        and claim_id in (select claim_id from extract_rows where amount < 0)
),

paid as (
    select claim_id, amount, payment_date, max((period_start, period_end)::struct(first date, last date)) as period
    from of_claims
    where amount > 0 and coalesce(period_start, period_end) is not null
    group by all
),

placed as (
    select
        own.*,
        case
            when coalesce(period_start, period_end) is not null then concat(period_start, '/', period_end)
            when paid.period is not null then concat(paid.period.first, '/', paid.period.last)
            else own.payment_date::varchar
        end as place
    from of_claims as own
    asof left join paid
        on own.claim_id = paid.claim_id and -own.amount = paid.amount and own.payment_date >= paid.payment_date
)

select
    min(row_id) over period as period,
    row_id,
    row_id // $lines as file,
    fingerprint,
    payment_date,
    amount::decimal(38, 10) as amount
from placed
window period as (partition by claim_id, guarantee, place)
qualify min(amount) over period < 0 and max(amount) over period > 0
    and count(distinct fingerprint) over period < count(*) over period
order by 1, payment_date, row_id
