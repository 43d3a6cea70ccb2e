-- One row per claim, where each has one spell.
select *, exit_date - occurrence_date + 1 as duration_days, 1::bigint as spell_count
from claim_rows
