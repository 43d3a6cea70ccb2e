-- One row per area code of a pair that has lost its leading zero.
select row_id, 'area_padded' as rule, 'correct' as severity,
    message('area {} is read as {}', 'area {} est lu {}', area, padded) as detail,
    map {'area': padded} as fix
from extract_rows
inner join short_areas on area = short

union all
select row_id, 'area_padded', 'correct',
    message('neighbour {} is read as {}', 'neighbour {} est lu {}', neighbour, padded),
    map {'neighbour': padded}
from extract_rows
inner join short_areas on neighbour = short
