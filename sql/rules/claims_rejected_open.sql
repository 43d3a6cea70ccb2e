-- One row per state among the claims that are rejected and may still be paid: `incapacity`, `invalidity` or
-- `unknown`, with the benefits at stake. A claim's state is that of its latest rejected row.
with faults as (
    select
        row_id,
        rule,
        regexp_extract(detail.en, '^\w+') as column_name,
        contains(detail.en, 'invalidity_start_date') as lacks_invalidity_start
    from findings
    where severity = 'reject'
),

rejected as (
    select
        *,
        list_has_any($supplied, ['snapshot_date', 'spell_start_date']) as has_history,
        coalesce(snapshot_date, spell_start_date) as known_on,
        case
            when rule = 'missing_exit_reason' then 'unknown'
            when rule = 'unreadable_date' and column_name in ('closure_date', 'invalidity_end_date') then 'unknown'
            when rule = 'unreadable_date' and column_name = 'exit_date' and exit_reason is null then 'unknown'
            when exit_date > $as_of then 'incapacity'
            when exit_reason = 'invalidity' or (is_direct_invalidity and coalesce(exit_reason, 'open') = 'open')
                then if(invalidity_end_date <= $as_of, 'closed', 'invalidity')
            when rule = 'missing_exit_date' then 'closed'
            -- A stock file's invalid whose start is blank or unreadable.
            when exit_reason = 'open' and lacks_invalidity_start then 'invalidity'
            when exit_reason = 'open' or (exit_reason is null and exit_date is null) then 'incapacity'
            else 'closed'
        end as state
    from claims_rejected
    inner join faults using (row_id)
    where (greatest(occurrence_date, snapshot_date, spell_start_date) > $as_of) is not true
),

-- An id that names two claims keeps only the first. An earlier row keeps a claim only if it is open too.
lost as (
    select rejected.*
    from rejected
    where rule = 'conflicting_id' or not exists (
        select 1 from extract_rows as kept
        where kept.claim_id = rejected.claim_id and (
            kept.exit_date is null or kept.exit_reason in ('open', 'invalidity')
            or (coalesce(kept.snapshot_date, kept.spell_start_date, kept.occurrence_date) < known_on) is not true
        )
    )
),

latest as (
    select
        arg_max(state, (coalesce(known_on, date '0001-01-01'), state = 'closed', row_id)) as state,
        max(snapshot_date) as snapshot_date,
        arg_max(daily_benefit, (coalesce(known_on, date '0001-01-01'), row_id)) as daily_benefit,
        arg_max(annual_annuity, (coalesce(known_on, date '0001-01-01'), row_id)) as annual_annuity
    from lost
    group by
        claim_id,
        case
            when claim_id is null and not has_history then row_id::varchar
            when claim_id is null then concat_ws('/', insured_id, birth_date, occurrence_date)
            when rule = 'conflicting_id' then concat_ws('/', birth_date, if(has_history, null, occurrence_date))
        end
),

last_month as (
    select date_trunc('month', max(snapshot_date)) as month
    from (select snapshot_date from extract_rows union all select snapshot_date from rejected)
),

at_stake as (
    select state, if(state = 'invalidity', annual_annuity, daily_benefit) as benefit
    from latest, last_month
    -- An incapacity that left the snapshots would have been closed.
    where state = 'invalidity' or (state <> 'closed' and (snapshot_date < month) is not true)

    union all
    select 'unknown', null
    from faults
    anti join claims_rejected using (row_id)
)

select
    state,
    count(*) as claims,
    coalesce(sum(benefit order by benefit) filter (benefit >= 0), 0) as benefits,
    count(*) filter ((benefit >= 0) is not true) as without_benefit
from at_stake
group by state
