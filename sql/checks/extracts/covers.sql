-- One row: the counts, rates and aggregates of covers that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) filter (coalesce(daily_benefit, annual_annuity, death_capital) is null) as covers_without_amount
    from covers
)
where extract = 'covers'
