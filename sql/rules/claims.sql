-- One row per row of claims and rule that it breaks.
select row_id, 'occurrence_before_birth' as rule, 'reject' as severity,
    message_before('occurrence_date', occurrence_date, 'birth_date', birth_date) as detail
from extract_rows
where occurrence_date < birth_date

union all
select row_id, 'age_out_of_bounds', 'reject',
    message('age {} on {} is outside {} (birth_date {})', '{} ans le {}, hors de {} (birth_date {})',
        completed_age(birth_date, occurrence_date), occurrence_date, concat($min_age, '-', $max_age), birth_date)
from extract_rows
where case
    -- Counting days settles nearly every row, and is far quicker than counting birthdays.
    when occurrence_date - birth_date between $min_age * 366 and ($max_age + 1) * 365 - 1 then false
    else completed_age(birth_date, occurrence_date) not between $min_age and $max_age
end

union all
select row_id, 'exit_before_occurrence', 'reject',
    message_before('exit_date', exit_date, 'occurrence_date', occurrence_date)
from extract_rows
where exit_date < occurrence_date

union all
select row_id, 'report_before_occurrence', 'reject',
    message_before('report_date', report_date, 'occurrence_date', occurrence_date)
from extract_rows
where report_date < occurrence_date

union all
select row_id, 'benefit_before_occurrence', 'reject',
    message_before('benefit_start_date', benefit_start_date, 'occurrence_date', occurrence_date)
from extract_rows
where benefit_start_date < occurrence_date

union all
-- A first spell may end within the deductible, which a relapse then completes.
select row_id, 'exit_before_benefit', 'reject',
    message_before('exit_date', exit_date, 'benefit_start_date', benefit_start_date)
from extract_rows
where exit_date < benefit_start_date and spell_start_date is null

union all
select row_id, 'deductible_too_long', 'reject',
    message('benefit_start_date {} is {} days after the occurrence, above {}',
        'benefit_start_date {} suit la survenance de {} jours, soit plus de {}',
        benefit_start_date, benefit_start_date - occurrence_date, $max_deductible_days)
from extract_rows
where
    benefit_start_date - occurrence_date > $max_deductible_days
    and coalesce(spell_start_date, occurrence_date) = occurrence_date

union all
select row_id, 'spell_out_of_order', 'reject',
    if(
        spell_start_date < occurrence_date,
        message_before('spell_start_date', spell_start_date, 'occurrence_date', occurrence_date),
        message_before('exit_date', exit_date, 'spell_start_date', spell_start_date)
    )
from extract_rows
where spell_start_date < occurrence_date or spell_start_date > exit_date

union all
select row_id, 'invalidity_end_before_passage', 'reject',
    message_before('invalidity_end_date', invalidity_end_date, 'exit_date', exit_date)
from extract_rows
where invalidity_end_date < exit_date and exit_reason = 'invalidity'

union all
select row_id, 'missing_exit_date', 'reject',
    message('exit_reason is {} and exit_date is blank', 'exit_reason vaut {} et exit_date est vide', exit_reason)
from extract_rows
where
    exit_date is null and exit_reason <> 'open' and is_direct_invalidity is not true
    and list_contains($read, 'exit_reason') and list_contains($supplied, 'exit_date')

union all
select row_id, 'missing_exit_reason', 'reject',
    message('exit_date is {} and exit_reason is blank; if a blank means open, add {} to {}',
        'exit_date vaut {} et exit_reason est vide ; si un blanc signifie en cours, ajoutez {} à {}',
        exit_date, '"" = "open"', $reason_tables[(row_id // $lines + 1)::integer])
from extract_rows
where
    exit_reason is null and exit_date is not null and is_direct_invalidity is not true
    and list_contains($supplied, 'exit_reason')

union all
select row_id, 'negative_amount', 'reject',
    if(daily_benefit < 0, message_value('daily_benefit', daily_benefit),
        message_value('annual_annuity', annual_annuity))
from extract_rows
where daily_benefit < 0 or annual_annuity < 0
