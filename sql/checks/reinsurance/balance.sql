-- One row: the largest relative gap between gross and retained plus ceded, in any year and in the published means.
select
    (select largest_relative_gap from treaty_balance) as yearly_gap,
    abs(sum(if(layer = 'gross', mean, -mean))) / greatest(max(mean), 1) as mean_gap
from treaty_prices
