-- One row: the counts, rates and aggregates of lives that its suite judges.
select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        count(distinct (insured_id, birth_date)) filter (insured_id is not null)
        - count(distinct insured_id) as insured_with_two_births
    from lives
)
where extract = 'lives'
