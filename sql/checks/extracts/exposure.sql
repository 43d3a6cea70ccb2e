-- One row: the counts, rates and aggregates of exposure that its suite judges.
with origins as (
    select
        count(*) filter (coalesce(exposure, premium, prior_ultimate) is null) as blank_rows,
        count(contract_id) not in (0, count(*)) as has_row_of_no_contract,
        count(exposure) not in (0, count(*))
        or count(premium) not in (0, count(*))
        or count(prior_ultimate) not in (0, count(*)) as has_partial_sum
    from exposure
    group by origin
)

select
    *,
    rows_read - rows_kept - rows_merged - rows_rejected - rows_left_out as rows_unaccounted,
    rows_kept - rows_later as rows_known
from load_summary, (
    select
        coalesce(sum(blank_rows), 0)::bigint as origins_without_figure,
        count(*) filter (has_row_of_no_contract) as origins_with_row_of_no_contract,
        count(*) filter (has_partial_sum) as origins_with_partial_sum
    from origins
)
where extract = 'exposure'
