-- One row per area whose code has four digits among commune codes, which have five characters.
select row_id, 'area_padded' as rule, 'correct' as severity,
    message('area {} is read as {}', 'area {} est lu {}', area, '0' || area) as detail,
    map {'area': '0' || area} as fix
from extract_rows
where
    regexp_full_match(area, '[1-9]\d{3}')
    and (select max(length(area)) = 5 and min(length(area)) = 4 from extract_rows)
    and '0' || area not in (select area from extract_rows)
