-- One finding's detail, for a row that repeats another.
create or replace temp macro message_same_row(files, lines, row_id) as
    message('same as {}, line {}', 'identique à {}, ligne {}', files[(row_id // lines + 1)::integer], row_id % lines)
