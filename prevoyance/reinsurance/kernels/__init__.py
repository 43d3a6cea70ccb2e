"""The compiled loops. They are imported where first needed, so that reading a closing file does not load numba.

An outcome is a duration and an exit: outcome = days + DAYS * (1 if invalidity else 0). A death in the year is
independent of it, and adds its capital to the head's cost.
"""

from prevoyance.reinsurance.kernels.costs import Heads, fill_costs, fill_reach
from prevoyance.reinsurance.kernels.draws import (
    GAPS,
    Words,
    add_layer_losses,
    draw_all_claims,
    draw_large_claims,
    fill_alias_tables,
    random_words,
)
from prevoyance.reinsurance.kernels.integrals import MODELS, fill_claim_moments, integrate_heads
