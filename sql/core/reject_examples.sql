-- One row per reject among the first of its extract and rule.
select extract, file, line, rule, detail, detail_fr
from rejects
qualify row_number() over (partition by extract, rule order by file, line) <= $most
order by extract, rule, file, line
