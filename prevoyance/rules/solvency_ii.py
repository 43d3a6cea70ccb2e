"""The figures that Solvency II sets. Shocks are relative changes of a rate."""

from datetime import date

from prevoyance.rules.parameter import Parameter

_IN_FORCE = date(2016, 1, 1)
_DIRECTIVE = "Directive 2009/138/EC"
_REGULATION = "Delegated Regulation (EU) 2015/35"
_DISABILITY = f"{_REGULATION}, articles 139 and 156"

CONFIDENCE_LEVEL = Parameter(0.995, _IN_FORCE, f"{_DIRECTIVE}, article 101")
"""The capital covers the losses of one year with this probability."""
COST_OF_CAPITAL = Parameter(0.06, _IN_FORCE, f"{_REGULATION}, article 39")
"""The yearly cost of holding capital, in the risk margin."""

FIRST_YEAR_DISABILITY_SHOCK = Parameter(0.35, _IN_FORCE, _DISABILITY)
"""On the rates of becoming disabled, over the next twelve months."""
LATER_DISABILITY_SHOCK = Parameter(0.25, _IN_FORCE, _DISABILITY)
"""On the same rates, afterwards."""
RECOVERY_SHOCK = Parameter(-0.20, _IN_FORCE, _DISABILITY)
"""On the rates of recovery, in every year."""
PERSISTENCY_SHOCK = Parameter(0.20, _IN_FORCE, f"{_REGULATION}, article 156")
"""On one less the recovery rate, in place of the shock on recovery, where that rate is high."""
HIGH_RECOVERY_RATE = Parameter(0.5, _IN_FORCE, f"{_REGULATION}, article 156")
"""The recovery rate from which persistency is shocked instead."""

MODULES = ("market", "default", "life", "health", "non_life")
MODULE_CORRELATIONS = Parameter(
    (
        (1.00, 0.25, 0.25, 0.25, 0.25),
        (0.25, 1.00, 0.25, 0.25, 0.50),
        (0.25, 0.25, 1.00, 0.25, 0.00),
        (0.25, 0.25, 0.25, 1.00, 0.00),
        (0.25, 0.50, 0.00, 0.00, 1.00),
    ),
    _IN_FORCE,
    f"{_DIRECTIVE}, annex IV",
)
"""Between the modules of the basic solvency capital requirement, in the order of `MODULES`."""
