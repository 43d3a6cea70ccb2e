-- One row per spelling of a text that differs from its most frequent one only by case, accents or spaces.
with spellings as (
    select
        text,
        lower(strip_accents(regexp_replace(text, '\s+', ' ', 'g'))) as folded,
        count(*) as row_count,
        min(row_id) as row_id
    from texts
    where text is not null
    group by text
)

select
    row_id,
    text,
    first(text) over (partition by folded order by row_count desc, text desc) as usual,
    row_count
from spellings
qualify text <> usual
