-- One row per cover with a negative figure.
select row_id, 'negative_amount' as rule, 'reject' as severity,
    case
        when daily_benefit < 0 then concat('daily_benefit is ', daily_benefit)
        when annual_annuity < 0 then concat('annual_annuity is ', annual_annuity)
        when deductible_days < 0 then concat('deductible_days is ', deductible_days)
        when max_days < 0 then concat('max_days is ', max_days)
        when end_age < 0 then concat('end_age is ', end_age)
    end as detail
from extract_rows
where detail is not null
