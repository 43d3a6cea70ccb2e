-- One row: the counts, rates and aggregates of neighbours that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(*) filter (area = neighbour) as own_neighbours
    from neighbours
)
where extract = 'neighbours'
