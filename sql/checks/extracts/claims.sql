-- One row: the counts, rates and aggregates of claims that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) - count(distinct claim_id) as repeated_ids,
        -- An extract may give no exit date.
        coalesce(min(duration_days), 1) as shortest_days,
        count(*) filter (not isfinite(daily_benefit)) as benefits_not_finite
    from claims
)
where extract = 'claims'
