-- One finding's detail, for a date that comes before one that it should follow.
create or replace temp macro message_before(name, day, other_name, other_day) as
    message('{} {} is before {} {}', '{} {} précède {} {}', name, day, other_name, other_day)
