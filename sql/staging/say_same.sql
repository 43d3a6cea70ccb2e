-- One finding's detail, for a row that repeats another.
create or replace temp macro say_same(files, lines, row_id) as
    say('same as {}, line {}', 'identique à {}, ligne {}', files[(row_id // lines + 1)::integer], row_id % lines)
