-- One row per rejected row.
select extract, file, line, rule, detail, detail_fr
from row_log
where severity = 'reject'
order by extract, row_id
