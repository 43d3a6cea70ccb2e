-- One finding's detail, for a value that cannot be right.
create or replace temp macro message_value(name, value) as message('{} is {}', '{} vaut {}', name, value)
