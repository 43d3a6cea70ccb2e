-- One row per row of exposure and rule that it breaks.
select row_id, 'negative_amount' as rule, 'reject' as severity,
    case
        when exposure < 0 then message_value('exposure', exposure)
        when premium < 0 then message_value('premium', premium)
        when prior_ultimate < 0 then message_value('prior_ultimate', prior_ultimate)
    end as detail
from extract_rows
where detail is not null

union all
select row_id, 'conflicting_id', 'reject',
    if(
        contract_id is null,
        message('origin {} already has a row with other values',
            'origin {} a déjà une ligne de valeurs différentes', origin),
        message('origin {} of contract {} already has a row with other values',
            'origin {} du contrat {} a déjà une ligne de valeurs différentes', origin, contract_id)
    )
from extract_rows
qualify row_number() over (partition by contract_id, origin order by row_id) > 1
