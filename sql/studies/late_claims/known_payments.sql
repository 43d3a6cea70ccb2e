-- One row per payment known on $valuation, of the chosen guarantees, in the money of $wage_factors.
-- $wage_factors[k] restates the year $wage_first_year + k - 1; years outside the list take its nearest end.
-- A repeat that was merged into an earlier payment goes back to its own date, so no cutoff sees it too soon.
with dated as (
    select claim_id, guarantee, payment_date, amount from payments
    union all
    select claim_id, guarantee, merged_date, -amount from payment_repeats
    union all
    select claim_id, guarantee, payment_date, amount from payment_repeats
)

select
    claim_id,
    payment_date,
    amount * ($wage_factors::double[])[
        least(greatest(year(payment_date) - $wage_first_year + 1, 1), len($wage_factors::double[]))
    ] as amount
from dated
where payment_date <= $valuation
    and list_contains($guarantees::varchar[], coalesce(guarantee, 'incapacity'))
