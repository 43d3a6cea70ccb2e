"""The columns of `Comparison.scores`, for the studies that publish it."""

from prevoyance.base.outputs import Column
from prevoyance.base.text import Text

METHOD_LABELS = {
    "whittaker_poisson": Text("Whittaker, Poisson", "Whittaker, Poisson"),
    "whittaker_classic": Text("Whittaker, classic", "Whittaker, classique"),
    "kernel": Text("Kernel", "Noyau"),
    "lowess": Text("LOWESS", "LOWESS"),
    "moving_average": Text("Moving average", "Moyenne mobile"),
    "makeham": Text("Gompertz-Makeham", "Gompertz-Makeham"),
    "thatcher": Text("Thatcher", "Thatcher"),
}
METHOD = Column("method", "Method", "Méthode", "text", labels=METHOD_LABELS)


def _statistic(name: str, en: str, fr: str) -> Column:
    return Column(name, en, fr, "number", nullable=True)


def _p_value(name: str, en: str, fr: str) -> Column:
    return Column(name, en, fr, "share", nullable=True, minimum=0, maximum=1)


SCORE_COLUMNS = (
    Column("is_chosen", "Chosen", "Retenue", "flag"),
    Column("parameters", "Parameters", "Paramètres", "text"),
    Column("degrees_of_freedom", "Degrees of freedom", "Degrés de liberté", "number", minimum=0),
    Column("fidelity", "Fidelity", "Fidélité", "number", minimum=0),
    Column("regularity_first", "Regularity, order 1", "Régularité, ordre 1", "number", minimum=0),
    Column("regularity_second", "Regularity, order 2", "Régularité, ordre 2", "number", minimum=0),
    Column("actual_over_expected", "Actual / expected", "Observé / attendu", "share", minimum=0),
    Column(
        "inside_share", "Inside the crude interval", "Dans l'intervalle brut", "share", minimum=0, maximum=1
    ),
    Column("chi_square", "Chi-square", "Khi-deux", "number", minimum=0),
    _statistic("chi_square_freedom", "Chi-square degrees of freedom", "Degrés de liberté du khi-deux"),
    _p_value("chi_square_p", "Chi-square p", "p du khi-deux"),
    _statistic("sign_statistic", "Sign test", "Test des signes"),
    _p_value("sign_p", "Sign test p", "p des signes"),
    _statistic("runs_statistic", "Runs test", "Test des séquences"),
    _p_value("runs_p", "Runs test p", "p des séquences"),
    _statistic("held_out_deviance", "Held-out deviance", "Déviance hors échantillon"),
)
# The columns that fit across a report page.
SCORE_SUMMARY = (
    "method",
    "is_chosen",
    "held_out_deviance",
    "degrees_of_freedom",
    "fidelity",
    "regularity_second",
    "actual_over_expected",
    "inside_share",
    "chi_square_p",
    "sign_p",
    "runs_p",
)
