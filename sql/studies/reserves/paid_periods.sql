-- One row per claim that has a payment: their sum, the first and last, and the last day that they cover.
select
    claim_id,
    sum(amount) as amount,
    min(payment_date) as first_payment_date,
    max(payment_date) filter (where amount > 0) as last_payment_date,
    max(period_end) filter (where amount > 0) as last_period_end
from payments
group by claim_id
order by claim_id
