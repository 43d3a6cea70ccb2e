-- One row: how far the summary lies from the booked reserves, and the worst row's gross from its ceded plus net.
with booked as (
    select
        coalesce(sum(gross), 0) as gross,
        greatest(coalesce(sum(abs(gross)), 0), 1) as size,
        coalesce(max(abs(gross - ceded - net) / greatest(abs(gross), 1)), 0) as row_gap_share,
        count(*) filter (
            reserve not in ('adjustment', 'rbns')
            and (abs(ceded) > abs(gross) * (1 + 1e-9) or abs(gross) > abs(whole) * (1 + 1e-9))
        ) as rows_out_of_order
    from booked_reserves
),

summary as (
    select coalesce(sum(amount), 0) as amount from reserve_summary where is_counted
)

select abs(amount - gross) / size as summary_gap_share, row_gap_share, rows_out_of_order
from booked, summary
