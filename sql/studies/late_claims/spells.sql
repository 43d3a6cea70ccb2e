-- One row per spell of a known claim. A later spell serves only to say that the claim was closed in between.
select claim as claim_id, start_date, end_date
from spells
join late_claims_known_claims using (claim_id)
