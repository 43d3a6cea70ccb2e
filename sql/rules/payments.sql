-- One row per payment and rule that it breaks, whatever the claims.
select row_id, 'period_out_of_order' as rule, 'reject' as severity,
    message_before('period_end', period_end, 'period_start', period_start) as detail
from extract_rows
where period_end < period_start and payment_date <= $as_of

union all
select row_id, 'after_as_of', 'later', null
from extract_rows
where payment_date > $as_of
