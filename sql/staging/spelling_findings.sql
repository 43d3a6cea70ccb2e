-- One row per spelling that is replaced, at the first row that has it.
insert into findings by name
select
    row_id,
    'spelling' as rule,
    'correct' as severity,
    concat($column, ': `', text, '` is read as `', usual, '` here and in ', row_count - 1, ' other rows') as detail
from spellings
