-- One row per claim with no benefit start where others have one, and per spell that does not fit its claim.
with claims as (
    select
        arg_min(row_id, coalesce(spell_start_date, occurrence_date)) as row_id,
        min(contract_id) as contract_id,
        min(occurrence_date) as occurrence_date,
        min(benefit_start_date) - min(occurrence_date) as deductible_days,
        if(count(exit_date) = count(*), max(exit_date), null) as exit_date
    from extract_rows
    where list_contains($supplied, 'benefit_start_date') and is_direct_invalidity is not true
    group by claim_id, if(claim_id is null, row_id, null)
),

means as (
    select
        *,
        round(coalesce(
            if(contract_id is null, null, avg(deductible_days) over (partition by contract_id)),
            avg(deductible_days) over ()
        ))::integer as mean_days,
        -- The claim was paid, so its benefit started by its exit.
        least(occurrence_date + mean_days, exit_date) as benefit_start_date
    from claims
)

select row_id, 'mean_deductible' as rule, 'correct' as severity,
    message('benefit_start_date is blank and takes {} (mean deductible {} days)',
        'benefit_start_date est vide et reçoit {} (franchise moyenne de {} jours)',
        benefit_start_date, mean_days) as detail,
    map {'benefit_start_date': benefit_start_date::varchar} as fix
from means
where deductible_days is null and mean_days is not null

union all
select row_id, 'overlapping_spells', 'warn',
    message('the spell from {} starts within an earlier one; shared days count once',
        'la période du {} commence pendant une précédente ; les jours communs comptent une fois', spell_start_date),
    null
from extract_rows
where list_contains($supplied, 'spell_start_date')
qualify spell_start_date <= max(exit_date) over (
    partition by claim_id order by coalesce(spell_start_date, occurrence_date), row_id
    rows between unbounded preceding and 1 preceding
)

union all
select row_id, 'exit_before_benefit', 'reject',
    message('every spell of the claim ends before benefit_start_date {}',
        'toutes les périodes du sinistre finissent avant benefit_start_date {}', benefit_start_date),
    null
from extract_rows
where list_contains($supplied, 'spell_start_date')
qualify
    max(coalesce(exit_date, date '9999-12-31')) over (partition by claim_id)
    < min(benefit_start_date) over (partition by claim_id)
