-- One row per payment identical to an earlier one. With no benefit period, such rows of one file may be
-- equal instalments: they all count, and a later file adds only those beyond what earlier files hold.
-- A row among the `reissues` always counts.
with repeats as (
    select
        row_id,
        fingerprint,
        period_start is not null or period_end is not null as has_period,
        if(has_period, 1, row_number() over (partition by fingerprint, row_id // $lines order by row_id)) as instalment
    from extract_rows
    where fingerprint in (select fingerprint from extract_rows group by fingerprint having count(*) > 1)
),

matched as (
    select
        row_id,
        min(row_id) over (partition by fingerprint, instalment) as same_row_id,
        min(row_id) over (partition by fingerprint) as first_row_id,
        row_id in (select row_id from reissues) as is_reissue
    from repeats
)

select row_id, 'identical_row' as rule, 'merge' as severity, message_same_row($files, $lines, same_row_id) as detail
from matched
where row_id > same_row_id and not is_reissue

union all
select row_id, 'identical_payments', 'warn', message_same_row($files, $lines, first_row_id)
from matched
where row_id = same_row_id and row_id > first_row_id and not is_reissue

union all
select row_id, 'reissued_payment', 'warn', message_same_row($files, $lines, first_row_id)
from matched
where is_reissue
