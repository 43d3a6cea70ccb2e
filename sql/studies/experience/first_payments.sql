-- One row per claim with a payment.
select claim_id, min(payment_date) as first_payment_date
from payments
group by claim_id
order by claim_id
