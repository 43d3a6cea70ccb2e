-- One row per row of claims and rule that it breaks.
select row_id, 'occurrence_before_birth' as rule, 'reject' as severity,
    concat('occurrence_date ', occurrence_date, ' is before birth_date ', birth_date) as detail
from extract_rows
where occurrence_date < birth_date

union all
select row_id, 'age_out_of_bounds', 'reject',
    concat('age ', completed_age(birth_date, occurrence_date), ' on ', occurrence_date,
        ' is outside ', $min_age, '-', $max_age, ' (birth_date ', birth_date, ')')
from extract_rows
where case
    -- Counting days settles nearly every row, and is far quicker than counting birthdays.
    when occurrence_date - birth_date between $min_age * 366 and ($max_age + 1) * 365 - 1 then false
    else completed_age(birth_date, occurrence_date) not between $min_age and $max_age
end

union all
select row_id, 'exit_before_occurrence', 'reject',
    concat('exit_date ', exit_date, ' is before occurrence_date ', occurrence_date)
from extract_rows
where exit_date < occurrence_date

union all
select row_id, 'report_before_occurrence', 'reject',
    concat('report_date ', report_date, ' is before occurrence_date ', occurrence_date)
from extract_rows
where report_date < occurrence_date

union all
select row_id, 'benefit_before_occurrence', 'reject',
    concat('benefit_start_date ', benefit_start_date, ' is before occurrence_date ', occurrence_date)
from extract_rows
where benefit_start_date < occurrence_date

union all
-- A first spell may end within the deductible, which a relapse then completes.
select row_id, 'exit_before_benefit', 'reject',
    concat('exit_date ', exit_date, ' is before benefit_start_date ', benefit_start_date)
from extract_rows
where exit_date < benefit_start_date and spell_start_date is null

union all
select row_id, 'deductible_too_long', 'reject',
    concat('benefit_start_date ', benefit_start_date, ' is ', benefit_start_date - occurrence_date,
        ' days after the occurrence, above ', $max_deductible_days)
from extract_rows
where
    benefit_start_date - occurrence_date > $max_deductible_days
    and coalesce(spell_start_date, occurrence_date) = occurrence_date

union all
select row_id, 'spell_out_of_order', 'reject',
    concat('spell_start_date ', spell_start_date, ' is not between occurrence_date ', occurrence_date,
        ' and exit_date ', exit_date)
from extract_rows
where spell_start_date < occurrence_date or spell_start_date > exit_date

union all
select row_id, 'invalidity_end_before_passage', 'reject',
    concat('invalidity_end_date ', invalidity_end_date, ' is before exit_date ', exit_date)
from extract_rows
where invalidity_end_date < exit_date and exit_reason = 'invalidity'

union all
select row_id, 'missing_exit_date', 'reject', concat('exit_reason is ', exit_reason, ' and exit_date is blank')
from extract_rows
where
    exit_date is null and exit_reason <> 'open' and is_direct_invalidity is not true
    and list_contains($read, 'exit_reason') and list_contains($supplied, 'exit_date')

union all
select row_id, 'missing_exit_reason', 'reject',
    concat('exit_date is ', exit_date, ' and exit_reason is blank; if a blank means open, add "" = "open" ',
        'to [extracts.claims.values.exit_reason]')
from extract_rows
where
    exit_reason is null and exit_date is not null and is_direct_invalidity is not true
    and list_contains($supplied, 'exit_reason')

union all
select row_id, 'negative_amount', 'reject',
    if(daily_benefit < 0, concat('daily_benefit is ', daily_benefit), concat('annual_annuity is ', annual_annuity))
from extract_rows
where daily_benefit < 0 or annual_annuity < 0
