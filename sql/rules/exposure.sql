-- One row per origin period and rule that it breaks.
select row_id, 'negative_amount' as rule, 'reject' as severity,
    case
        when exposure < 0 then concat('exposure is ', exposure)
        when premium < 0 then concat('premium is ', premium)
        when prior_ultimate < 0 then concat('prior_ultimate is ', prior_ultimate)
    end as detail
from extract_rows
where detail is not null

union all
select row_id, 'conflicting_id', 'reject', concat('origin ', origin, ' already has a row with other values')
from extract_rows
qualify row_number() over (partition by origin order by row_id) > 1
