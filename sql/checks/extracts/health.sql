-- One row: the counts, rates and aggregates of health that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        sum(exposure) as total_exposure
    from health
)
where extract = 'health'
