-- One row: what the steps of the roll-forward leave unexplained, in total and on the worst claim.
with steps as (
    select
        sum(amount) filter (where step <> 'closing') as explained,
        sum(amount) filter (where step = 'closing') as closing,
        max(abs(amount)) as largest,
        greatest(largest, 1) as size
    from roll_forward
),

booked as (
    select sum(total + benefits_due) as amount from reserves_by_basis where is_booked
),

worst_claim as (
    select
        max(abs(
            opening + restatement + unwinding + expected_payments + expense_release + payments_above_expected
            + experience + reopened_claims + late_reported_claims + new_claims + new_claim_payments
            + change_of_tables + change_of_rate + change_of_terms - closing
        )) as gap
    from roll_forward_claims
)

select
    abs(explained - closing) / size as steps_gap_share,
    abs(booked.amount - closing) / size as closing_gap_share,
    -- With no claim at either closing, every step must be nil.
    coalesce(worst_claim.gap, largest) as largest_claim_gap
from steps, booked, worst_claim
