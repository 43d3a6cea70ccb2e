-- One row: the counts, rates and aggregates of survivors' annuities that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) filter (sex is null or annual_annuity is null) as annuities_incomplete
    from annuities
)
where extract = 'annuities'
