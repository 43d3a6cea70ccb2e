-- One row per known claim, with the columns that the individual model learns from.
select known.* {features}
from late_claims_known_claims as known
join claims using (claim_id)
order by known.claim
