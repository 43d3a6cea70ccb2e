-- One row per triangle and method: how far its figures are from adding up, as shares of its ultimate.
select
    triangle,
    method,
    abs(sum(if(origin = 'total', -reserve, reserve))) / (1 + sum(abs(ultimate))) as total_gap_share,
    max(abs(latest + reserve - ultimate)) / (1 + sum(abs(ultimate))) as ultimate_gap_share,
    -- A method splits every origin's reserve, or none.
    case
        when count(rbns) + count(ibnr) = 0 then 0
        when count(rbns + ibnr) = count(*) then max(abs(rbns + ibnr - reserve)) / (1 + sum(abs(ultimate)))
    end as split_gap_share
from triangle_reserves
group by all
order by all
