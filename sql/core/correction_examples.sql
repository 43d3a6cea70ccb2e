-- One row per correction or merge among the first of its extract and rule.
select extract, file, line, rule, detail, detail_fr
from corrections
qualify row_number() over (partition by extract, rule order by file, line, detail) <= $most
order by extract, rule, file, line, detail
