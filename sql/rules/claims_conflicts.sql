-- One row per row whose claim_id an earlier row gives to another claim. With snapshots or spells, later
-- rows may rightly correct earlier ones, and this rule does not run.
with firsts as (
    select
        claim_id,
        arg_min(occurrence_date, row_id) as first_occurrence_date,
        arg_min(birth_date, row_id) as first_birth_date
    from extract_rows
    group by claim_id
    having count(*) > 1
)

select row_id, 'conflicting_id' as rule, 'reject' as severity,
    message('claim_id {} already names a claim with another birth or occurrence date (occurred {})',
        'claim_id {} désigne déjà un sinistre de naissance ou de survenance différente (survenu le {})',
        claim_id, first_occurrence_date) as detail
from extract_rows
inner join firsts using (claim_id)
where occurrence_date <> first_occurrence_date or birth_date <> first_birth_date
