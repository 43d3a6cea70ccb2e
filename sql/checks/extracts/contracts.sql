-- One row: the counts, rates and aggregates of contracts that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted
from load_summary
where extract = 'contracts'
