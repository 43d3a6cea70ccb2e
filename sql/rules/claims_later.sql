-- One row per row of claims that is not yet known at the as-of date.
select row_id, 'after_as_of' as rule, 'later' as severity, null as detail
from extract_rows
where occurrence_date > $as_of or report_date > $as_of or snapshot_date > $as_of or spell_start_date > $as_of
