-- One row per survivor's annuity and rule that it meets.
select row_id, 'occurrence_before_birth' as rule, 'reject' as severity,
    message_before('occurrence_date', occurrence_date, 'birth_date', birth_date) as detail
from extract_rows
-- A child may be born up to 300 days after its parent's death.
where occurrence_date < birth_date - if(kind = 'education', 300, 0)

union all
select row_id, 'age_out_of_bounds', 'reject',
    case
        when end_age <= 0 or end_age > $max_life_age then message_value('end_age', end_age)
        when completed_age(birth_date, $as_of) > $max_life_age
            then message('birth_date {} gives an age above {}', 'birth_date {} donne un âge de plus de {} ans',
                birth_date, $max_life_age)
        when kind = 'spouse' and completed_age(birth_date, occurrence_date) < $min_age
            then message('birth_date {} gives a spouse under {} on {}',
                'birth_date {} donne un conjoint de moins de {} ans le {}', birth_date, $min_age, occurrence_date)
    end as detail
from extract_rows
where detail is not null

union all
select row_id, 'negative_amount', 'reject', message_value('annual_annuity', annual_annuity)
from extract_rows
where annual_annuity < 0

union all
select row_id, 'conflicting_id', 'reject',
    message('annuity_id {} already has a row with other values',
        'annuity_id {} a déjà une ligne de valeurs différentes', annuity_id)
from extract_rows
qualify row_number() over (partition by annuity_id order by row_id) > 1

union all
select row_id, 'after_as_of', 'later', null
from extract_rows
where occurrence_date > $as_of or birth_date > $as_of
