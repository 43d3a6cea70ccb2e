-- One row per payment that does not fit a claim known at the as-of date.
with orphans as (
    select
        row_id,
        claim_id,
        payment_date,
        claim_id in (select claim_id from claims_rejected where claim_id is not null) as is_rejected
    from extract_rows
    anti join claims using (claim_id)
),

later_claims as (
    select claim_id, min(occurrence_date) as occurrence_date from claims_later group by claim_id
),

occurrences as (
    -- The stored occurrence of an invalid taken over only stands in for one that is unknown, and earlier.
    select claim_id, occurrence_date from claims where not (is_taken_over and is_direct_invalidity)
    union all
    select claim_id, occurrence_date from later_claims anti join claims using (claim_id)
)

select row_id, 'payment_before_occurrence' as rule, 'reject' as severity,
    message('payment_date {} is before the occurrence of claim {}, {}',
        'payment_date {} précède la survenance du sinistre {}, le {}',
            payment_date, claim_id, occurrence_date) as detail
from extract_rows
inner join occurrences using (claim_id)
where payment_date < occurrence_date

union all
select row_id, if(is_rejected, 'payment_of_rejected_claim', 'payment_without_claim'), 'reject',
    if(
        is_rejected,
        message('claim_id {} names a claim that was rejected', 'claim_id {} désigne un sinistre rejeté', claim_id),
        message('claim_id {} is not in the claims', 'claim_id {} est absent des sinistres', claim_id)
    )
from orphans
anti join later_claims using (claim_id)

union all
select row_id, 'after_as_of', 'later', null
from orphans
semi join later_claims using (claim_id)
