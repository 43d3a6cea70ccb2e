-- One row: the counts, rates and aggregates of care_lives that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) filter (
            care_start_date < start_date or care_start_date > end_date or death_date is distinct from
            if(end_reason = 'death', end_date, null)
        ) as events_outside_cover
    from care_lives
)
where extract = 'care_lives'
