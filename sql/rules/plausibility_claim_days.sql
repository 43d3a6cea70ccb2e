-- One row per day up to the as-of date on which the extract has news of a claim. An exit may be only
-- planned, so it stands in only for a report date that is lacking.
select distinct day
from (
    select unnest([occurrence_date, coalesce(report_date, if(exit_reason = 'open', null, exit_date))]) as day
    from extract_rows
)
where day <= $as_of
order by day
