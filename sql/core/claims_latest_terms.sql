-- One row per claim: for each term named in the variable `terms`, the latest value that any of its rows gives.
select
    claim_id,
    arg_max(
        columns(lambda name: list_contains(getvariable('terms'), name)),
        (
            coalesce(snapshot_date, date '0001-01-01'),
            coalesce(spell_start_date, date '0001-01-01'),
            coalesce(exit_date, occurrence_date),
            row_id
        )
    )
from extract_rows
group by claim_id
