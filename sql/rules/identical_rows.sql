-- One row per row that repeats an earlier one in every column of the file.
with repeated as (
    select fingerprint, min(row_id) as first_row_id
    from candidates
    group by fingerprint
    having count(*) > 1
)

select row_id, 'identical_row' as rule, 'merge' as severity, message_same_row($files, $lines, first_row_id) as detail
from candidates
inner join repeated using (fingerprint)
where row_id > first_row_id
