-- One row per area and rule that it breaks.
select row_id, 'coordinates_out_of_bounds' as rule, 'reject' as severity,
    concat('longitude ', longitude, ' and latitude ', latitude, ' are not degrees') as detail
from extract_rows
where abs(longitude) > 180 or abs(latitude) > 90

union all
select row_id, 'conflicting_id', 'reject', concat('area ', area, ' already has a row with other values')
from extract_rows
qualify row_number() over (partition by area order by row_id) > 1
