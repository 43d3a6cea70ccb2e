-- One row per contract id of {other} that {known} lacks, but has in another case, or with other spaces or zeros.
with ids as (
    select distinct contract_id::varchar as id, true as is_known from {known}
    union all
    select distinct contract_id::varchar, false from {other}
),

spellings as (
    select
        id,
        bool_or(is_known) as is_known,
        regexp_replace(replace(upper(id), ' ', ''), '(^|\D)0+(\d)', '\1\2', 'g') as plain
    from ids
    where id is not null
    group by id
)

select other.id, min(known.id)
from spellings as other
inner join spellings as known using (plain)
where known.is_known and not other.is_known
group by other.id
order by other.id
