"""For each rule that rejects, the key of the closing file that bounds it or mends its cause."""

from prevoyance.extracts.mapping import toml_table

_DATES_IN_ORDER = (
    "If the dates are misread, set `date_format` under {source}; if they are swapped, correct {columns}."
)
_IDS_ALIKE = (
    "Write the id alike in both extracts, with `derive` under {source}, or leave such rows out with `where`."
)
_REMEDIES = {
    "age_out_of_bounds": "The bound is `max_life_age` under [validation].",
    "deductible_too_long": "The bound is `max_deductible_days` under [validation].",
    "unreadable_date": "Set `date_format` under {source}, or turn a placeholder into a blank under {values}.",
    "unreadable_number": "Set `decimal` (or `implied_decimals`) under {source}, or turn a placeholder "
    "into a blank under {values}.",
    "unreadable_id": "Export the ids as text, without opening the file in a spreadsheet.",
    "missing_value": "Give the blanks a value under {defaults}, or leave such rows out with `where`.",
    "missing_exit_date": "If that reason means an open claim, say so under {values}; else map or `derive` the date.",
    "missing_exit_reason": "Say what a blank `exit_reason` means under {values}.",
    "death_without_date": "Map `death_date` or `end_date` under {columns}.",
    "negative_amount": "If the file has a ledger's signs, turn them with `derive` under {source}.",
    "coordinates_out_of_bounds": "Map longitudes and latitudes in degrees under {columns}.",
    "conflicting_id": "Map a column that tells the rows apart under {columns}.",
    "overlapping_contract": "End a row on the day before the next starts: both days count, and a blank date "
    "is open-ended.",
    "payment_without_claim": _IDS_ALIKE,
    "cover_without_life": _IDS_ALIKE,
    "payment_of_rejected_claim": "These come back with their claims: mend the rejects of `claims` first.",
    **dict.fromkeys(
        (
            "occurrence_before_birth",
            "start_before_birth",
            "exit_before_occurrence",
            "report_before_occurrence",
            "benefit_before_occurrence",
            "exit_before_benefit",
            "spell_out_of_order",
            "invalidity_end_before_passage",
            "period_out_of_order",
            "end_before_start",
            "end_not_after_start",
            "care_before_start",
            "payment_before_occurrence",
        ),
        _DATES_IN_ORDER,
    ),
}
_OF_CLAIMS = {
    "age_out_of_bounds": "The bounds are `min_age` and `max_age` under [validation].",
    "conflicting_id": "If these are later rows of one claim, map `snapshot_date` or `spell_start_date`. If two "
    "administrators use the same numbers, give each a source, and prefix the ids of one with `derive`, as in "
    "claim_id = \"'B-' || REF\".",
}
_OF_ANNUITIES = {
    "age_out_of_bounds": "The bounds are `min_age` and `max_life_age` under [validation].",
    "conflicting_id": "Each beneficiary needs an id. If it is the deceased's, build one from several headers "
    'under {columns}, as in annuity_id = ["Dossier", "Rang"].',
}
_IDS_COLLIDE = (
    "If two sources use the same numbers, prefix these ids with `derive` under {source}, as in "
    "claim_id = \"'B-' || REF\", and those of their payments too."
)


def remedy(extract: str, rule: str, section: str) -> str:
    """`section` is the source of a rejected row. A damaged row has no remedy but another file."""
    words = {"claims": _OF_CLAIMS, "annuities": _OF_ANNUITIES}.get(extract, {}).get(rule) or _REMEDIES.get(
        rule, ""
    )
    if (extract, rule) == ("claims", "conflicting_id") and ".sources." in section:
        words = _IDS_COLLIDE
    tables = {key: toml_table(section, key) for key in ("columns", "values", "defaults")}
    return words.format(source=toml_table(section), **tables)
