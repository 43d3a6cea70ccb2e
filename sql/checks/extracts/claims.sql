-- One row: the counts, rates and aggregates of claims that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) - count(distinct claim_id) as repeated_ids,
        min(duration_days) as shortest_days,
        median(daily_benefit) as median_daily_benefit
    from claims
)
where extract = 'claims'
