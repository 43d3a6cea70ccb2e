-- One row: the payments that repeat another and are kept, and their amount.
select count(*), sum(amount::decimal(38, 10))::double
from extract_rows
where row_id in (select row_id from findings where rule = 'identical_payments')
