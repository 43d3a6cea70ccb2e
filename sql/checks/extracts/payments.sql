-- One row: the counts, rates and aggregates of payments that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        sum(amount) as total_amount
    from payments
)
where extract = 'payments'
