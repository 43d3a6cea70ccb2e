-- One row per cover whose insured is not among the kept lives.
select row_id, 'cover_without_life' as rule, 'reject' as severity,
    concat('insured_id ', insured_id, if(
        insured_id in (select insured_id from lives_rejected), ' names a life that was rejected', ' is not in the lives'
    )) as detail
from extract_rows
anti join lives using (insured_id)
