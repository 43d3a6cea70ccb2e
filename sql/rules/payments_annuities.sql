-- One row per payment with no guarantee that its dates show to be an annuity. Without a period, one made within
-- three months of the passage may be the last of the daily benefit.
select row_id, 'annuity_by_dates' as rule, 'correct' as severity,
    message('guarantee is blank, and the payment is for days after the passage of {}',
        'guarantee est vide, et le règlement porte sur des jours postérieurs au passage du {}', exit_date) as detail,
    map {'guarantee': 'invalidity'} as fix
from extract_rows
inner join (select claim_id, exit_date from claims where exit_reason = 'invalidity') using (claim_id)
where guarantee is null and coalesce(period_start, payment_date - 92) > exit_date
