-- One row per finding of an extract, with its file and line. Rows left for later or in a repeated file
-- are only counted. A row that is rejected in the end has no other finding listed.
insert into row_log by name
select
    $extract as extract,
    row_id,
    $files[(row_id // $lines + 1)::integer] as file,
    row_id % $lines as line,
    rule,
    severity,
    findings.detail.en as detail,
    findings.detail.fr as detail_fr
from findings
where
    findings.detail is not null
    and (severity = 'reject' or row_id not in (select row_id from findings where severity = 'reject'))
