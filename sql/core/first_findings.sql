-- One row per finding among the first of an extract: rejects first, and some of each rule.
select severity, file, line, rule, detail
from row_log
where extract = $extract
order by severity <> 'reject', row_number() over (partition by rule order by row_id), row_id, rule
limit $most
