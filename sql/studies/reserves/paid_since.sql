-- One row per claim paid after the previous closing: the amount paid since.
select
    claim_id,
    sum(amount) as amount
from payments
where payment_date > $opening_date
group by claim_id
order by claim_id
