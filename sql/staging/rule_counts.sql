-- One row per rule that some row of the extract met.
select rule, severity, count(distinct row_id) as row_count
from findings
where severity = 'reject' or row_id not in (select row_id from findings where severity = 'reject')
group by rule, severity
order by list_position($rules, rule)
