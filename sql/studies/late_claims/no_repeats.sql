-- No row: stands for `payment_repeats` in a run that merged no payment.
select claim_id, guarantee, payment_date, payment_date as merged_date, amount
from payments
where false
