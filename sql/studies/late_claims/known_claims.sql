-- One row per claim reported by $valuation, with only what was known on that day.
-- A payment proves that a claim is known, so a claim paid before its report date is reported when first paid.
-- The prefix `late_claims_` keeps working columns apart from the user's features.
with paid as (
    select
        claim_id,
        sum(amount::decimal(28, 8))::double as late_claims_paid,
        min(payment_date) as late_claims_first_paid
    from late_claims_known_payments
    group by claim_id
),

known as (
    select
        claims.* replace (greatest(least(report_date, late_claims_first_paid), occurrence_date) as report_date),
        coalesce(late_claims_paid, 0) as late_claims_paid,
        late_claims_first_paid,
        coalesce(exit_date <= $valuation and exit_reason <> 'open', false) as has_left,
        ($wage_factors::double[])[
            least(greatest(year(occurrence_date) - $wage_first_year + 1, 1), len($wage_factors::double[]))
        ] as wage_factor
    from claims
    left join paid using (claim_id)
    where least(report_date, late_claims_first_paid) <= $valuation
        and occurrence_date between $first_origin and $valuation
        -- An invalid taken over has no incapacity, and would only add empty origins to a study of it.
        and not (is_taken_over and is_direct_invalidity and late_claims_first_paid is null and not $has_annuities)
        -- One who was paid before the stored occurrence has an origin that is unknown.
        and coalesce(late_claims_first_paid >= occurrence_date, true)
)

select
    row_number() over (order by claim_id) - 1 as claim,
    claim_id,
    occurrence_date,
    report_date,
    late_claims_first_paid as first_payment_date,
    case when has_left then exit_date end as exit_date,
    case
        when is_direct_invalidity then report_date
        when has_left and exit_reason = 'invalidity' then greatest(exit_date, report_date)
    end as invalidity_date,
    age,
    deductible_days,
    daily_benefit * wage_factor as daily_benefit,
    annual_annuity * wage_factor as annual_annuity,
    is_taken_over,
    coalesce({segment}::varchar, '(blank)') as segment,
    late_claims_paid as paid,
    late_claims_paid < -0.005 as is_set_aside
from known
