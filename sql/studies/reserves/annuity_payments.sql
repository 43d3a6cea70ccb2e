-- One row: how many payments are annuities. Without a guarantee or a period, one made within three months of
-- the passage is taken for the last of the daily benefit.
select
    count(*) filter (coalesce(
        guarantee = 'invalidity',
        is_direct_invalidity or exit_reason = 'invalidity' and coalesce(period_end, payment_date - 92) > exit_date
    )) as payments
from payments
inner join claims using (claim_id)
