-- One row per row whose claim_id an earlier source gives to someone else. Within a source, a later snapshot
-- may rightly correct a birth date, so only an id with no birth date in common is another claim.
with shared_ids as (
    select claim_id
    from extract_rows
    group by claim_id
    having $sources[(min(row_id) // $lines + 1)::integer] < $sources[(max(row_id) // $lines + 1)::integer]
),

births as (
    select claim_id, $sources[(row_id // $lines + 1)::integer] as source, list(distinct birth_date) as birth_dates
    from extract_rows
    where claim_id in (from shared_ids)
    group by claim_id, source
),

others as (
    select claim_id, source
    from births
    qualify not list_has_any(birth_dates, first(birth_dates) over (partition by claim_id order by source))
        and source > min(source) over (partition by claim_id)
        and list_count(birth_dates) > 0
)

select row_id, 'conflicting_id' as rule, 'reject' as severity,
    message('claim_id {} already names a claim with another birth date, in another source',
        'claim_id {} désigne déjà un sinistre de naissance différente, dans une autre source', claim_id) as detail
from extract_rows
inner join others using (claim_id)
where source = $sources[(row_id // $lines + 1)::integer]
