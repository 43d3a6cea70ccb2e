-- One row per claim that has a payment: when it was first paid, and the last day that its payments cover.
select
    claim_id,
    min(payment_date) as first_payment_date,
    max(period_end) filter (where amount > 0) as last_period_end
from payments
group by claim_id
order by claim_id
