-- One finding's detail, for a value that cannot be right.
create or replace temp macro say_value(name, value) as say('{} is {}', '{} vaut {}', name, value)
