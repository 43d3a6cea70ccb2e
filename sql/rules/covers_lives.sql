-- One row per cover whose insured is not among the kept lives.
select row_id, 'cover_without_life' as rule, 'reject' as severity,
    if(
        insured_id in (select insured_id from lives_rejected),
        message('insured_id {} names a life that was rejected', 'insured_id {} désigne un assuré rejeté', insured_id),
        message('insured_id {} is not in the lives', 'insured_id {} est absent des assurés', insured_id)
    ) as detail
from extract_rows
anti join lives using (insured_id)
