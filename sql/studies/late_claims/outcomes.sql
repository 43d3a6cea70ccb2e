-- One row per known claim that had occurred by $cutoff: what happened to it afterwards.
-- Claims taken over after the cutoff were not the insurer's then, and are left out.
with later as (
    select claim_id, sum(amount::decimal(28, 8))::double as paid_later
    from late_claims_known_payments
    where payment_date > $cutoff
    group by claim_id
)

select
    claim_id,
    year(occurrence_date) * 12 + month(occurrence_date) - 1 as occurrence_month,
    report_date > $cutoff as is_late,
    coalesce(invalidity_date > $cutoff and not is_taken_over, false) as becomes_invalid,
    coalesce(paid_later, 0) as paid
from late_claims_known_claims
left join later using (claim_id)
where occurrence_date <= $cutoff
    and not is_set_aside
    and not (is_taken_over and report_date > $cutoff)
order by claim
