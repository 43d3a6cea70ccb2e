-- One row per row of claims that has no id, with one that stays the same from one delivery to the next: the
-- occurrence date, a digest of the birth date and sex, and the row's rank among those that share them.
with people as (
    select birth_date, sex, left(md5(concat(birth_date, sex)), 6) as digest
    from (select distinct birth_date, sex from claims_kept where claim_id is null)
)

select
    row_id,
    concat(
        strftime(occurrence_date, '%Y%m%d'), '-', digest, '-',
        row_number() over (partition by occurrence_date, digest order by row_id)
    ) as given_id
from claims_kept as claims
inner join people
    on claims.birth_date is not distinct from people.birth_date and claims.sex is not distinct from people.sex
where claim_id is null
