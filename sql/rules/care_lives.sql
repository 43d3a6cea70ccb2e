-- One row per member and rule that it breaks, once its start and end are corrected.
select row_id, 'start_before_birth' as rule, 'reject' as severity,
    message_before('start_date', start_date, 'birth_date', birth_date) as detail,
    null::map(varchar, varchar) as fix
from extract_rows
where start_date < birth_date

union all
select row_id, 'end_not_after_start', 'reject',
    message('end_date {} is not after start_date {}',
        'end_date {} ne suit pas start_date {}', end_date, start_date), null
from extract_rows
where end_date <= start_date

union all
select row_id, 'care_before_start', 'reject',
    message_before('care_start_date', care_start_date, 'start_date', start_date), null
from extract_rows
where care_start_date < start_date

union all
select row_id, 'age_out_of_bounds', 'reject',
    message('birth_date {} gives an age above {} under cover', 'birth_date {} donne plus de {} ans sous garantie',
        birth_date, $max_life_age),
    null
from extract_rows
where completed_age(birth_date, least(end_date, $as_of)) > $max_life_age

union all
select row_id, 'negative_amount', 'reject',
    if(annual_premium < 0, message_value('annual_premium', annual_premium),
        message_value('annual_annuity', annual_annuity)),
    null
from extract_rows
where annual_premium < 0 or annual_annuity < 0

union all
select row_id, 'after_as_of', 'later', null, null
from extract_rows
where start_date > $as_of

union all
select row_id, 'care_after_end', 'correct',
    message('care_start_date {} is dropped: the cover ends on {}',
        'care_start_date {} est ignoré : la garantie finit le {}', care_start_date, end_date),
    map {'care_start_date': null}
from extract_rows
where care_start_date > end_date or (care_start_date = end_date and end_reason in ('death', 'lapse'))

union all
select row_id, 'lapse_in_care', 'warn',
    message('in care from {}, censored by a lapse on {}', 'dépendant depuis le {}, censuré par une résiliation le {}',
        care_start_date, end_date),
    null
from extract_rows
where end_reason = 'lapse' and care_start_date < end_date and end_date <= $as_of
