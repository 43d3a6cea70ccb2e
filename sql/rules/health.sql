-- One row per row of health and rule that it breaks.
select row_id, 'negative_amount' as rule, 'reject' as severity, message_value('exposure', exposure) as detail
from extract_rows
where exposure < 0

union all
select row_id, 'after_as_of', 'later', null
from extract_rows
where year > year($as_of)
