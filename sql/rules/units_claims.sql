-- One row per sampled claim and source of its payments: its benefits, and what was paid on a day and in a year.
-- Payments with no period tell it by their pace, or else by the total of a claim that began and ended on record.
with dated as (
    select
        claim_id,
        paid.source,
        payment_date,
        amount,
        period_end - period_start + 1 as days,
        case
            when guarantee is not null then guarantee = 'invalidity'
            when exit_reason <> 'invalidity' then false
            when period_start > exit_date or payment_date - 92 > exit_date then true
            when coalesce(period_end, payment_date) <= exit_date then false
        end as is_annuity
    from unit_payments as paid
    inner join unit_claims using (claim_id)
),

by_day as (
    select claim_id, source, is_annuity, payment_date, days is null as is_undated,
        sum(amount::decimal(38, 10)) as amount, sum(days) as days,
        payment_date = min(payment_date) over (partition by claim_id, source, is_annuity, days is null) as is_first
    from dated
    where is_annuity is not null and (days is null or amount > 0)
    group by claim_id, source, is_annuity, payment_date, days is null
),

by_guarantee as (
    select
        claim_id,
        source,
        is_annuity,
        sum(amount) filter (not is_undated) / sum(days) as by_period,
        max(payment_date) filter (is_undated) - min(payment_date) filter (is_undated) as span_days,
        if(span_days >= 28, sum(amount) filter (is_undated and not is_first) / span_days, null) as by_pace,
        sum(amount)::double as total
    from by_day
    group by claim_id, source, is_annuity
),

rates as (
    select
        claim_id,
        source,
        is_annuity,
        coalesce(by_period, by_pace, case
            when
                not is_annuity and exit_reason not in ('open', 'invalidity')
                -- An unknown deductible may take up most of a short claim.
                and (deductible_days is not null or duration_days >= 180)
                and coalesce(benefit_start_date, occurrence_date) + 62 >= (select min(payment_date) from unit_payments)
                then total / greatest(duration_days - coalesce(deductible_days, 0), 1)
        end) as per_day
    from by_guarantee
    inner join unit_claims using (claim_id)
),

paid as (
    select
        claim_id,
        source as payment_source,
        max(per_day) filter (not is_annuity) as paid_daily,
        max(per_day) filter (is_annuity) * 365.25 as paid_yearly
    from rates
    where per_day > 0
    group by claim_id, source
)

select row_id, daily_benefit, annual_annuity, payment_source, paid_daily, paid_yearly
from unit_claims
left join paid using (claim_id)
