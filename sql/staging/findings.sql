-- One row per row and rule that it met. `fix` maps each corrected column to its new value.
create or replace temp table findings (
    row_id bigint,
    rule varchar,
    severity varchar,
    detail struct(en varchar, fr varchar),
    fix map(varchar, varchar)
)
