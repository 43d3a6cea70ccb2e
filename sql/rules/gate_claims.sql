-- One row: the counts, rates and aggregates of claims that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) - count(distinct claim_id) as repeated_ids,
        min(duration_days) as shortest_days,
        $as_of::date - max(if(exit_reason = 'open', occurrence_date, exit_date)) as days_since_last_event,
        median(daily_benefit) as median_daily_benefit
    from claims
)
where extract = 'claims'
