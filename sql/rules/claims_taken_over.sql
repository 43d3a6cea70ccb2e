-- One row per invalid with no occurrence date. Their incapacity is unknown, so no law of incapacity counts them,
-- and its other dates must not contradict the occurrence that stands in for theirs.
select row_id, 'invalid_taken_over' as rule, 'correct' as severity,
    message('occurrence_date is blank; taken over in invalidity from {}',
        'occurrence_date est vide ; repris en invalidité à partir du {}', exit_date + 1) as detail,
    map_concat(
        map {'occurrence_date': exit_date::varchar, 'is_direct_invalidity': 'true', 'is_taken_over': 'true'},
        if(list_contains($supplied, 'report_date'), map {'report_date': greatest(report_date, exit_date)::varchar}, map {}),
        if(benefit_start_date is not null, map {'benefit_start_date': null::varchar}, map {}),
        if(spell_start_date is not null, map {'spell_start_date': null::varchar}, map {})
    ) as fix
from extract_rows
where occurrence_date is null
