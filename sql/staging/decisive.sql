-- One row per row of `found` that takes effect: a row that leaves is listed once, under the first rule.
with ranked as (
    select
        *,
        severity in ('reject', 'merge', 'later') as leaves,
        row_number() over (partition by row_id order by leaves desc, list_position($rules, rule)) as rank,
        bool_or(leaves) over (partition by row_id) as row_leaves
    from found
)

select * exclude (leaves, rank, row_leaves)
from ranked
where rank = 1 or not row_leaves
