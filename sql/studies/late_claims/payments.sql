-- One row per known claim and day of payment; claims are named by their rank, which is lighter than their id.
select claim as claim_id, payment_date, sum(amount::decimal(28, 8))::double as amount
from late_claims_known_payments
join late_claims_known_claims using (claim_id)
where not is_set_aside
group by all
