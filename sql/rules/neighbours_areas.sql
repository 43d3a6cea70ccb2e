-- One row per area code of a pair that has lost its leading zero.
select row_id, 'area_padded' as rule, 'correct' as severity, concat('area ', area, ' is read as ', padded) as detail,
    map {'area': padded} as fix
from extract_rows
inner join short_areas on area = short

union all
select row_id, 'area_padded', 'correct', concat('neighbour ', neighbour, ' is read as ', padded),
    map {'neighbour': padded}
from extract_rows
inner join short_areas on neighbour = short
