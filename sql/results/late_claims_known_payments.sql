-- One row per payment known on $valuation, of the chosen guarantees, in the money of $wage_factors.
-- $wage_factors[k] restates the year $wage_first_year + k - 1; years outside the list take its nearest end.
select
    claim_id,
    payment_date,
    amount * ($wage_factors::double[])[
        least(greatest(year(payment_date) - $wage_first_year + 1, 1), len($wage_factors::double[]))
    ] as amount
from payments
where payment_date <= $valuation
    and list_contains($guarantees::varchar[], coalesce(guarantee, 'incapacity'))
