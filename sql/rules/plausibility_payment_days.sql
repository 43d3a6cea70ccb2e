-- One row per day up to the as-of date with a payment.
select payment_date from extract_rows
union
select payment_date from payment_repeats
order by payment_date
