-- One row per member whose start or end is corrected. The first case that fits settles the end.
with ends as (
    select
        *,
        case
            when end_reason = 'death' and death_date is null then if(end_date is null, null, 'death_at_end')
            when death_date is not null and end_date is distinct from death_date then if(
                end_date < death_date and (end_reason = 'lapse' or (end_reason is null and care_start_date is null)),
                'death_after_lapse',
                'end_at_death'
            )
            when death_date is not null then if(coalesce(end_reason, 'death') = 'death', null, 'end_at_death')
            when end_date is null then if(end_reason = 'lapse', 'lapse_without_end', null)
            when end_reason is null and end_date <= $as_of
                then if(care_start_date < end_date, 'care_exit_is_death', 'end_is_lapse')
        end as finding
    from extract_rows
)

select row_id, 'start_before_launch' as rule, 'correct' as severity,
    message('start_date {} is moved to the launch, {}', 'start_date {} est ramené au lancement, le {}',
        start_date, $care_launch_date::date) as detail,
    map {'start_date': $care_launch_date::date::varchar} as fix
from extract_rows
where start_date < $care_launch_date::date

union all
select row_id, 'death_without_date', 'reject',
    message('end_reason is death, and end_date and death_date are blank',
        'end_reason vaut death, et end_date et death_date sont vides'),
    null
from extract_rows
where end_reason = 'death' and end_date is null and death_date is null

union all
select row_id, finding, 'correct',
    message('death_date takes the end_date, {}', 'death_date reçoit end_date, {}', end_date),
    map {'death_date': end_date::varchar, 'end_reason': 'death'}
from ends
where finding in ('death_at_end', 'care_exit_is_death')

union all
select row_id, finding, 'correct',
    message('the cover ends by death on {}', 'la garantie finit par un décès le {}', death_date),
    map {'end_date': death_date::varchar, 'end_reason': 'death'}
from ends
where finding = 'end_at_death'

union all
select row_id, finding, 'correct',
    message('the cover lapses on {}; no later death counts',
        'résiliation le {} ; aucun décès ultérieur ne compte', end_date),
    map {'death_date': null, 'end_reason': 'lapse'}
from ends
where finding in ('death_after_lapse', 'end_is_lapse')

union all
select row_id, finding, 'correct',
    message('end_reason is lapse and end_date is blank', 'end_reason vaut lapse et end_date est vide'),
    map {'end_reason': 'in_force'}
from ends
where finding = 'lapse_without_end'
