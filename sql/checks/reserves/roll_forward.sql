-- One row: what the steps of the roll-forward leave unexplained, in total and on the worst claim.
with claims as (
    select
        closing,
        opening + restatement + unwinding + expected_payments + expense_release + payments_above_expected
        + experience + reopened_claims + late_reported_claims + new_claims + new_claim_payments
        + change_of_tables + change_of_rate + change_of_terms - closing as gap,
        opening + closing as size
    from roll_forward_claims
),

sums as (
    select
        coalesce(sum(closing), 0) as closing,
        coalesce(sum(gap), 0) as gap,
        coalesce(max(abs(claims.gap)), 0) as largest_claim_gap,
        greatest(coalesce(sum(size), 0), 1) as size
    from claims
),

booked as (
    select sum(total + benefits_due) as amount from reserves_by_basis where is_booked
)

select abs(gap) / size as steps_gap_share, abs(amount - closing) / size as closing_gap_share, largest_claim_gap
from sums, booked
