-- One row per row of health whose area code has lost its leading zero.
select row_id, 'area_padded' as rule, 'correct' as severity,
    message('area {} is read as {}', 'area {} est lu {}', area, padded) as detail,
    map {'area': padded} as fix
from extract_rows
inner join short_areas on area = short
