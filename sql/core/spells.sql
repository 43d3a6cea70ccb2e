-- One row per spell of a claim. The first starts at the occurrence; days that spells share count once.
with ordered as (
    select
        claim_id,
        row_number() over by_start as spell,
        if(spell = 1, min(occurrence_date) over (partition by claim_id), coalesce(spell_start_date, occurrence_date))
            as start_date,
        -- A spell left open ends when the next begins.
        if(exit_reason = 'open', least(exit_date, lead(spell_start_date) over by_start - 1), exit_date) as end_date
    from claim_rows
    window by_start as (partition by claim_id order by coalesce(spell_start_date, occurrence_date), row_id)
),

disjoint as (
    select
        claim_id,
        spell,
        greatest(
            start_date,
            max(end_date) over (partition by claim_id order by spell rows between unbounded preceding and 1 preceding)
            + 1
        ) as start_date,
        end_date
    from ordered
)

select
    claim_id,
    row_number() over (partition by claim_id order by disjoint.spell) as spell,
    start_date,
    end_date,
    end_date - start_date + 1 as days
from disjoint
where end_date >= start_date
order by claim_id, spell
