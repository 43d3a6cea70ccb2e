-- One row per listed finding, over all extracts.
create or replace temp table row_log (
    extract varchar,
    row_id bigint,
    file varchar,
    line bigint,
    rule varchar,
    severity varchar,
    detail varchar,
    detail_fr varchar
)
