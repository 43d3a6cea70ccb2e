"""The demo's manual entries: a claim corrected, and an amount."""

from pathlib import Path

from prevoyance.synthetic.demo.portfolio import LIVES, demo_portfolio

_SECTION = """\
# Manual entries: correct a claim, or book an amount. The report gives the effect of each.
[[adjustments]]
claim_id = "{claim_id}"
set = {{ annual_annuity = {annuity:.0f} }}
reason = "Moved to the second category; not yet keyed in"
author = "Actuariat"

[[adjustments]]
amount = 250_000
contract_id = "{contract_id}"
origin = {origin}
ceded_share = {ceded_share}
reason = "Dispute with the former insurer"
author = "Direction technique"
"""
_ORIGIN = 2021
_SECOND_CATEGORY = 50 / 30
"""The State pays an invalid 30% of the salary in the first category, and 50% in the second."""


def write(folder: Path, seed: int, lives: int = LIVES) -> str:
    """Both concern a contract with a quota share: that of its youngest annuitant known for some years."""
    portfolio = demo_portfolio(seed, lives)
    ceded = portfolio.contracts[["contract_id", "ceded_share"]].dropna().drop_duplicates()
    claims = portfolio.claims.merge(ceded)
    is_annuitant = (claims["exit_reason"] == "invalidity") & claims["invalidity_end_date"].isna()
    old = claims[is_annuitant & (claims["report_date"].dt.year <= _ORIGIN)]
    claim = old.nlargest(1, "birth_date").iloc[0]
    return _SECTION.format(
        claim_id=claim["claim_id"],
        annuity=round(claim["annual_annuity"] * _SECOND_CATEGORY, -2),
        contract_id=claim["contract_id"],
        origin=_ORIGIN,
        ceded_share=claim["ceded_share"],
    )
