-- One finding's detail, for a date that comes before one that it should follow.
create or replace temp macro say_before(name, day, other_name, other_day) as
    say('{} {} is before {} {}', '{} {} précède {} {}', name, day, other_name, other_day)
