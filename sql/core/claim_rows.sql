-- One row per claim, or per spell, as of the as-of date, with an id and a state.
with identified as (
    select
        * replace (
            -- With no id in the file, this one stays the same from one delivery to the next.
            if(
                claim_id is not null,
                claim_id,
                concat(strftime(occurrence_date, '%Y%m%d'), '-', left(md5(concat(birth_date, sex)), 6))
            ) as claim_id,
            case
                when exit_date is null or exit_date > $as_of then 'open'
                else coalesce(exit_reason::varchar, 'recovered')
            end as exit_reason,
            least(exit_date, $as_of) as exit_date
        ),
        claim_id is null as is_unnamed
    from extract_rows
)

select * exclude (is_unnamed) replace (
    if(
        is_unnamed,
        concat(claim_id, '-', row_number() over (partition by claim_id order by row_id)),
        claim_id
    ) as claim_id
)
from identified
