-- One row per claim, or per spell of a claim: its rows merged into the latest.
with first_spells as (
    -- A relapse may carry its own start as its occurrence date.
    select claim_id, min(occurrence_date) as first_start_date
    from extract_rows
    where spell_start_date is not null
    group by claim_id
),

ranked as (
    select
        *,
        -- One integer orders the rows: by snapshot, then closed after open, then by place in the files.
        (
            (coalesce(snapshot_date, exit_date, occurrence_date) - date '0001-01-01')::bigint * 2
            + coalesce(exit_reason <> 'open', false)::bigint
        ) << 40 | row_id as rank
    from extract_rows
    left join first_spells using (claim_id)
),

merged as (
    select
        max(rank) & ((1::bigint << 40) - 1) as row_id,
        max(exit_date) as last_paid_date,
        min(case when exit_reason = 'invalidity' then exit_date end) as passage_date,
        min(row_id) as first_row_id,
        max(row_id) as last_row_id,
        -- Only a column that is blank in some rows, and not in all, needs the latest value that was given.
        if(list_contains($gaps, 'report_date'), arg_max(report_date, rank), null) as report_date,
        if(list_contains($gaps, 'benefit_start_date'), arg_max(benefit_start_date, rank), null) as benefit_start_date,
        if(list_contains($gaps, 'invalidity_end_date'), arg_max(invalidity_end_date, rank), null) as invalidity_end_date,
        if(list_contains($gaps, 'daily_benefit'), arg_max(daily_benefit, rank), null) as daily_benefit,
        if(list_contains($gaps, 'annual_annuity'), arg_max(annual_annuity, rank), null) as annual_annuity,
        bool_or(is_direct_invalidity) as is_direct_invalidity
    from ranked
    group by claim_id, nullif(spell_start_date, first_start_date)
)

select latest.* replace (
    coalesce(latest.report_date, merged.report_date) as report_date,
    coalesce(latest.benefit_start_date, merged.benefit_start_date) as benefit_start_date,
    coalesce(latest.daily_benefit, merged.daily_benefit) as daily_benefit,
    coalesce(latest.annual_annuity, merged.annual_annuity) as annual_annuity,
    merged.is_direct_invalidity as is_direct_invalidity,
    case
        when passage_date is not null then 'invalidity'
        -- An earlier row's last paid day must not pass for an exit.
        when latest.exit_date is null and last_paid_date is not null then 'open'
        else latest.exit_reason::varchar
    end as exit_reason,
    case
        when passage_date is not null then passage_date
        when latest.exit_date is not null and latest.exit_reason is distinct from 'open' then latest.exit_date
        else last_paid_date
    end as exit_date,
    -- A death or a retirement that follows a passage ends the invalidity.
    case
        when latest.exit_reason not in ('open', 'invalidity') and latest.exit_date between passage_date and $as_of
            then least(coalesce(latest.invalidity_end_date, merged.invalidity_end_date), latest.exit_date)
        else coalesce(latest.invalidity_end_date, merged.invalidity_end_date)
    end as invalidity_end_date
),
$sources[(first_row_id // $lines + 1)::integer] < $sources[(last_row_id // $lines + 1)::integer] as spans_sources
from extract_rows as latest
inner join merged using (row_id)
