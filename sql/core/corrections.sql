-- One row per row and rule that corrected it, merged it or warns of it.
select extract, file, line, rule, severity, detail, detail_fr
from row_log
where severity <> 'reject'
order by extract, row_id, rule, detail
