-- One row per cover with a negative figure.
select row_id, 'negative_amount' as rule, 'reject' as severity,
    case
        when daily_benefit < 0 then message_value('daily_benefit', daily_benefit)
        when annual_annuity < 0 then message_value('annual_annuity', annual_annuity)
        when death_capital < 0 then message_value('death_capital', death_capital)
        when deductible_days < 0 then message_value('deductible_days', deductible_days)
        when max_days < 0 then message_value('max_days', max_days)
        when end_age < 0 then message_value('end_age', end_age)
    end as detail
from extract_rows
where detail is not null
