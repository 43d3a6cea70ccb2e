-- One row: what the payments in `merging`, known at the as-of date, would have added to the total paid.
select coalesce(sum(amount::decimal(38, 10)), 0)::double
from extract_rows
where row_id in (select row_id from merging) and payment_date <= $as_of
