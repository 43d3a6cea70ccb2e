-- One row per claim: the state of its last spell, or its passage to invalidity, and the days of all.
with totals as (
    select claim_id, sum(days)::bigint as duration_days, count(*) as spell_count, max(end_date) as end_date
    from spells
    group by claim_id
)

select
    claim_rows.* replace (
        min(row_id) over claim as row_id,
        min(occurrence_date) over claim as occurrence_date,
        min(report_date) over claim as report_date,
        min(benefit_start_date) over claim as benefit_start_date,
        coalesce(daily_benefit, arg_max(daily_benefit, (exit_date, row_id)) over claim) as daily_benefit,
        coalesce(annual_annuity, arg_max(annual_annuity, (exit_date, row_id)) over claim) as annual_annuity,
        coalesce(
            invalidity_end_date,
            if(exit_reason = 'open', arg_max(invalidity_end_date, (exit_date, row_id)) over claim, null)
        ) as invalidity_end_date,
        if(exit_reason = 'invalidity', exit_date, end_date) as exit_date
    ),
    duration_days,
    spell_count
from claim_rows
inner join totals using (claim_id)
window claim as (partition by claim_id)
qualify row_number() over (
    partition by claim_id
    order by
        claim_rows.exit_reason = 'invalidity' desc,
        coalesce(spell_start_date, claim_rows.occurrence_date) desc,
        claim_rows.row_id desc
) = 1
