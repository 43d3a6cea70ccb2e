-- One row per calendar year of occurrence that the payments cover, with what was paid on both guarantees.
with first_payment as (
    select year(min(payment_date)) as first_year from payments
)

select
    year(occurrence_date) as origin,
    coalesce(sum(amount), 0) as paid
from claims
left join payments using (claim_id)
where year(occurrence_date) >= (select first_year from first_payment)
group by all
order by origin
