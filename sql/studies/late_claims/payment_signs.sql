-- One row: whether the payments hold annuities, told apart or not, and still serve claims before $first_origin.
-- An annuity with no guarantee is known by its dates, as in `rules/payments_annuities`.
select
    count(*) filter (guarantee = 'invalidity') > 0 as has_annuities,
    count(*) filter (
        guarantee is null and exit_reason = 'invalidity' and coalesce(period_start, payment_date - 92) > exit_date
    ) > 0 as has_untold_annuities,
    count(*) filter (
        occurrence_date < $first_origin
        and payment_date > $as_of - 183
        and list_contains($guarantees::varchar[], coalesce(guarantee, 'incapacity'))
    ) > 0 as pays_earlier_origins
from payments
join claims using (claim_id)
