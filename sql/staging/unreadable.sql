-- One row per line of a block that could not be cast as it stood.
insert into findings by name
select
    line + $first_row_id as row_id,
    rule,
    case rule when 'default_used' then 'correct' when 'state_against_dates' then 'warn' else 'reject' end as severity,
    {'en': en, 'fr': fr} as detail
from block
