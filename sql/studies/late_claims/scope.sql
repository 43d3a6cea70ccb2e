-- One row per fate in this study: claims, and payments as they were made. Together they are the whole extracts.
with fates as (
    select
        claims.claim_id,
        case
            when known.is_set_aside then 'negative_total'
            when known.claim_id is not null then 'studied'
            when
                claims.is_taken_over and claims.is_direct_invalidity
                and not list_contains($guarantees::varchar[], 'invalidity')
                and claims.claim_id not in (select claim_id from late_claims_known_payments)
                then 'invalid_taken_over'
            when claims.occurrence_date > (
                select min(payment_date) from late_claims_known_payments as paid where paid.claim_id = claims.claim_id
            ) then 'invalid_taken_over'
            when claims.report_date is null then 'no_report_date'
            else 'before_first_origin'
        end as fate
    from claims
    left join late_claims_known_claims as known on known.claim_id = claims.claim_id
),

lines as (
    select fate, 1 as claims, 0 as amount
    from fates
    union all
    select
        case
            when fate = 'studied' and not list_contains($guarantees::varchar[], coalesce(guarantee, 'incapacity'))
                then 'other_guarantee'
            else fate
        end,
        0,
        amount
    from payments
    join fates using (claim_id)
)

select fate, sum(claims)::bigint as claims, sum(amount::decimal(28, 8))::double as paid
from lines
group by fate
order by fate desc
