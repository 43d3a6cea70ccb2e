-- One row per entry age: the most by which a month's passages exceed its exits, per 10,000 entrants.
with exits as (
    select age, duration, value - lead(value) over (partition by age order by duration) as leaving
    from experience_incapacity
)

-- An age that has no passages gives no number.
select age, max(passage.value - exits.leaving) as excess_passages
from exits
left join experience_passage as passage using (age, duration)
group by age
order by age
