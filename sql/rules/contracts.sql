-- One row per row of contracts and rule that it breaks. Both end days count, and a blank one is open-ended.
with periods as (
    select
        row_id,
        contract_id,
        coalesce(start_date, '-infinity') as first_day,
        coalesce(end_date, 'infinity') as last_day,
        concat(coalesce(start_date::varchar, '…'), ' – ', coalesce(end_date::varchar, '…')) as period
    from extract_rows
    where (end_date < start_date) is not true
),

-- If any two periods of a contract overlap, so do two that follow each other.
successive as (
    select *, lag(periods) over (partition by contract_id order by first_day, row_id) as earlier
    from periods
)

select row_id, 'end_before_start' as rule, 'reject' as severity,
    message_before('end_date', end_date, 'start_date', start_date) as detail
from extract_rows
where end_date < start_date

union all
select row_id, 'overlapping_contract', 'reject',
    message(
        'start_date and end_date of contract {} overlap those of {}, line {} ({})',
        'start_date et end_date du contrat {} chevauchent celles de {}, ligne {} ({})',
        concat(contract_id, ' (', period, ')'),
        $files[(earlier.row_id // $lines + 1)::integer], earlier.row_id % $lines, earlier.period
    )
from successive
where first_day <= earlier.last_day
