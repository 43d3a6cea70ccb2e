-- One row per known claim whose incapacity ended six months before $valuation with no daily benefit paid: it was
-- refused, or covered for invalidity alone. A claim reported before the first such payment on record tells nothing.
with daily as (
    select claim_id, payment_date
    from payments
    join late_claims_known_claims using (claim_id)
    where payment_date <= $valuation
        and coalesce(guarantee = 'incapacity', not coalesce(period_start > exit_date, false))
)

select claim
from late_claims_known_claims
anti join daily using (claim_id)
where coalesce(invalidity_date, exit_date) <= $valuation - 183
    and report_date between (select min(payment_date) from daily) and $valuation - 183
