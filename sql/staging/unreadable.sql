-- One row per line of a block that could not be cast as it stood.
insert into findings by name
select
    line + $first_row_id as row_id,
    rule,
    if(rule = 'default_used', 'correct', 'reject') as severity,
    {'en': en, 'fr': fr} as detail
from block
