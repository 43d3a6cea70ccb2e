-- One row per area and rule that it breaks.
select row_id, 'coordinates_out_of_bounds' as rule, 'reject' as severity,
    message('longitude {} and latitude {} are not degrees', 'longitude {} et latitude {} ne sont pas des degrés',
        longitude, latitude) as detail
from extract_rows
where abs(longitude) > 180 or abs(latitude) > 90

union all
select row_id, 'conflicting_id', 'reject',
    message('area {} already has a row with other values', 'area {} a déjà une ligne de valeurs différentes', area)
from extract_rows
qualify row_number() over (partition by area order by row_id) > 1
