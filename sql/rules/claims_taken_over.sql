-- One row per invalid with no occurrence date. Their incapacity is unknown, so no law of incapacity counts them.
select row_id, 'invalid_taken_over' as rule, 'correct' as severity,
    message('occurrence_date is blank; taken over in invalidity from {}',
        'occurrence_date est vide ; repris en invalidité à partir du {}', exit_date + 1) as detail,
    map {'occurrence_date': exit_date::varchar, 'is_direct_invalidity': 'true', 'is_taken_over': 'true'} as fix
from extract_rows
where occurrence_date is null
