-- One row per claim known at the as-of date.
with birthdays as (
    select
        *,
        completed_age(birth_date, occurrence_date)::integer as years,
        (birth_date + to_years(years))::date as last_birthday,
        (birth_date + to_years(years + 1))::date as next_birthday
    from whole_claims
)

select
    * exclude (snapshot_date, spell_start_date, years, last_birthday, next_birthday) replace (
        if(exit_reason in ('invalidity', 'open'), invalidity_end_date, null) as invalidity_end_date,
        coalesce(is_direct_invalidity, false) as is_direct_invalidity,
        coalesce(is_taken_over, false) as is_taken_over
    ),
    years + (occurrence_date - last_birthday) / (next_birthday - last_birthday) as age,
    benefit_start_date - occurrence_date as deductible_days
from birthdays
