-- One row per period of cover that starts within an earlier one of the same member.
select row_id, 'overlapping_cover' as rule, 'warn' as severity,
    message('insured_id {} is already covered on {}; both rows count',
        'insured_id {} est déjà couvert le {} ; les deux lignes comptent', insured_id, start_date) as detail
from extract_rows
where insured_id is not null
qualify start_date < max(coalesce(end_date, date '9999-12-31')) over (
    partition by insured_id order by start_date, row_id rows between unbounded preceding and 1 preceding
)
