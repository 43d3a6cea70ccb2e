-- One value per pair of dates: birthdays passed. A 29 February birthday falls on 28 February in other years.
create or replace temp macro completed_age(birth, day) as
    year(day) - year(birth) - ((birth + to_years((year(day) - year(birth))::integer))::date > day)::integer
