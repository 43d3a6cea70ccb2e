-- One row: what the steps leave unexplained on the worst line, gross or net, and how far they end from the total.
with lines as (
    select
        abs(sum(if(step = 'closing', -gross, gross))) as gross_gap,
        abs(sum(if(step = 'closing', -net, net))) as net_gap,
        greatest(max(abs(gross)), 1) as size
    from booked_roll_forward_lines
    group by line
),

ends as (
    select
        (select gross from booked_roll_forward where step = 'closing') as closing,
        (select coalesce(sum(gross), 0) from booked_roll_forward_lines where step = 'closing') as of_lines,
        (select coalesce(sum(amount), 0) from reserve_summary where is_counted) as total
)

select
    (select coalesce(max(greatest(gross_gap, net_gap) / size), 0) from lines) as steps_gap_share,
    (abs(closing - total) + abs(of_lines - total)) / greatest(abs(total), 1) as closing_gap_share
from ends
