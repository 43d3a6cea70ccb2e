-- One row per claim of an even sample of each source: all of them up to 20,000, which a median hardly needs.
with sourced as not materialized (
    select *, $sources[(row_id // $lines + 1)::integer] as source from claims
),

strides as (
    select source, count(*) // 20000 + 1 as stride from sourced group by source
)

select
    row_id, claim_id, occurrence_date, benefit_start_date, exit_date, exit_reason, duration_days, deductible_days,
    daily_benefit, annual_annuity
from sourced
inner join strides using (source)
-- Hashed, since the rows of claims may come at a fixed step.
where hash(row_id) % stride::ubigint = 0
