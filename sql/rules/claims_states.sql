-- One row per merged claim, or spell, whose state is corrected, in doubt or impossible.
with latest as (
    select date_trunc('month', max(snapshot_date)) as month from extract_rows
),

-- A claim whose last snapshot is rejected has not left the files.
dropped as (
    select extract_rows.*
    from extract_rows, latest
    where
        snapshot_date < latest.month
        and not exists (
            select 1 from claims_rejected as rejected
            where
                rejected.claim_id = extract_rows.claim_id
                and (rejected.snapshot_date is null or rejected.snapshot_date between latest.month and $as_of)
        )
)

select row_id, 'dropped_out' as rule, 'correct' as severity,
    message('open in its last snapshot, {}; closed on {}', 'en cours dans sa dernière image, du {} ; clos le {}',
        snapshot_date, coalesce(exit_date, snapshot_date)) as detail,
    map {'exit_reason': 'recovered', 'exit_date': coalesce(exit_date, snapshot_date)::varchar} as fix
from dropped
where coalesce(exit_reason, 'open') = 'open' and is_direct_invalidity is not true

union all
select row_id, 'invalid_dropped_out', 'warn',
    message('in invalidity in its last snapshot, {}, with no invalidity_end_date',
        'en invalidité dans sa dernière image, du {}, sans invalidity_end_date', snapshot_date),
    null
from dropped
where (exit_reason = 'invalidity' or is_direct_invalidity) and invalidity_end_date is null

union all
select row_id, 'direct_invalidity', 'correct',
    message('direct entry into invalidity, dated {}', 'entrée directe en invalidité, datée du {}', occurrence_date),
    map {
        'exit_reason': 'invalidity',
        'exit_date': occurrence_date::varchar,
        'invalidity_end_date': least(
            invalidity_end_date,
            if(exit_reason not in ('open', 'invalidity') and exit_date <= $as_of, exit_date, null)
        )::varchar
    }
from extract_rows
where is_direct_invalidity and (exit_reason is distinct from 'invalidity' or exit_date is null)

union all
select row_id, 'same_day_passage', 'correct',
    message('passage on the occurrence date, {}, taken as a direct entry',
        'passage le jour de la survenance, le {}, tenu pour une entrée directe', occurrence_date),
    map {'is_direct_invalidity': 'true'}
from extract_rows
where
    $same_day_passage_is_direct and exit_reason = 'invalidity' and exit_date = occurrence_date
    and is_direct_invalidity is not true

union all
select row_id, 'exit_before_occurrence', 'reject',
    message('exit_date {}, from an earlier row of the claim, is before occurrence_date {}',
        'exit_date {}, pris dans une ligne antérieure du sinistre, précède occurrence_date {}',
        exit_date, occurrence_date),
    null
from extract_rows
where exit_date < occurrence_date
