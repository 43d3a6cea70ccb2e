-- One row: the counts, rates and aggregates of areas that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) - count(distinct area) as repeated_ids,
        avg((longitude is null or latitude is null)::integer) as share_without_centroid
    from areas
)
where extract = 'areas'
