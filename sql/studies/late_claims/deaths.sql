-- One row per claim that ended by death.
select claim_id from claims where exit_reason = 'death'
