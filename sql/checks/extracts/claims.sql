-- One row: the counts, rates and aggregates of claims that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) - count(distinct claim_id) as repeated_ids,
        -- An extract may give no exit date and no benefit. A median would hide a benefit that is no number.
        coalesce(min(duration_days), 1) as shortest_days,
        if(bool_or(not isfinite(daily_benefit)), null, coalesce(median(daily_benefit), 0)) as median_daily_benefit
    from claims
)
where extract = 'claims'
