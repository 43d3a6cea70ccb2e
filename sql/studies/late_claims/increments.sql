-- One row per part, segment, origin period, `is_early` and development age: the increments of every triangle.
-- Origins are fiscal periods of $months months. Ages end on anniversaries of $valuation, so the latest diagonal
-- is as long as the others even when $valuation falls inside a period. Sums are exact, hence reproducible.
-- A claim is early if it occurred no later in its period than $valuation is in the last one.
with parts as (
    select
        claim_id,
        segment,
        occurrence_date,
        report_date,
        invalidity_date,
        case
            when is_taken_over then 'taken_over'
            when {large_column} > $large_threshold::double then 'large'
            else 'attritional'
        end as part,
        (year(occurrence_date) * 12 + month(occurrence_date) - 1 - $year_end_month) // $months as origin
    from late_claims_known_claims
    where not is_set_aside
),

events as (
    select parts.*, payment_date as event_date, amount, 0 as reports, 0 as passages
    from parts
    join late_claims_known_payments using (claim_id)
    union all
    select *, report_date, 0, 1, 0
    from parts
    union all
    select *, invalidity_date, 0, 0, 1
    from parts
    where invalidity_date is not null
),

dated as (
    select
        *,
        (date_diff('month', event_date, $valuation) - (day(event_date) > $closing_day)::int) // $months
            as periods_back,
        (date_diff('month', report_date, $valuation) - (day(report_date) > $closing_day)::int) // $months
            as report_periods_back,
        (date_diff('month', occurrence_date, $valuation) - (day(occurrence_date) > $closing_day)::int) // $months
            as occurrence_periods_back
    from events
)

select
    part,
    segment,
    origin,
    occurrence_periods_back = $last_origin - origin as is_early,
    $last_origin - origin - periods_back as age,
    sum(amount::decimal(28, 8))::double as paid,
    sum(if(periods_back = report_periods_back, amount, 0)::decimal(28, 8))::double as paid_on_new_claims,
    sum(reports)::double as claim_counts,
    sum(passages)::double as invalidity_counts
from dated
group by all
order by all
