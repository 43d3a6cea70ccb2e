-- One row per area code that a spreadsheet would shorten to something that is no other area's code.
select ltrim(area, '0') as short, min(area) as padded
from areas
where regexp_full_match(area, '0\d+') and ltrim(area, '0') not in (select area from areas)
group by short
having count(*) = 1
