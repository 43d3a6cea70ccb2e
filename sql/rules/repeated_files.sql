-- One row per row of a file that holds the same rows as an earlier one, in whatever format or order.
with files as (
    select row_id // $lines as file, count(*) as row_count, sum(fingerprint) as content
    from staged
    group by file
),

repeats as (
    select file from files
    qualify row_number() over (partition by row_count, content order by file) > 1
)

select row_id from staged where row_id // $lines in (select file from repeats)
union
select row_id from findings where row_id // $lines in (select file from repeats)
