-- One row per spelling that is replaced, at the first row that has it.
insert into findings by name
select
    row_id,
    'spelling' as rule,
    'correct' as severity,
    message('{}: `{}` is read as `{}`; rows with this spelling: {}',
        '{} : `{}` est lu `{}` ; lignes de cette graphie : {}',
        $column, text, usual, row_count) as detail
from spellings
