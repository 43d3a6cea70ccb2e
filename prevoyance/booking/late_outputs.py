"""The result tables of the valuation of late claims."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.booking.lines import LATE, RESERVES

APPROACHES = {
    "counts": Text("Late counts × worth", "Nombre de tardifs × valeur"),
    "entries": Text("Late-reported entries × mean reserve", "Entrées tardives × provision moyenne"),
    "triangles": Text("IBNR of the triangles", "IBNR des triangles"),
}
_KEYS = {
    "premium": Text("Premium", "Cotisations"),
    "exposure": Text("Exposure", "Exposition"),
    "claims": Text("Recent claims", "Sinistres récents"),
}
_APPROACH = Column("approach", "Approach", "Approche", "text", labels=APPROACHES)
_RESERVE = Column("reserve", "Reserve", "Provision", "text", labels={name: RESERVES[name] for name in LATE})

LATE_RESERVES = ResultTable(
    "late_reserves",
    Text("Late claims valued by each approach", "Tardifs évalués selon chaque approche"),
    key=(_RESERVE, _APPROACH, Column("origin", "Year of occurrence", "Survenance", "integer")),
    values=(
        Column("count", "Claims or entries", "Sinistres ou entrées", "number", nullable=True, minimum=0),
        Column("whole", "At 100%", "À 100 %", "amount"),
        Column("is_booked", "Booked", "Retenue", "flag"),
        Column("shared_by", "Shared by", "Clé de répartition", "text", labels=_KEYS),
    ),
)
LATE_BACKTEST = ResultTable(
    "late_reserves_backtest",
    Text("Back-test of the late reserves", "Back-test des provisions pour tardifs"),
    key=(Column("cutoff", "Cutoff", "Date de coupure", "date"), _RESERVE, _APPROACH),
    values=(
        Column("predicted", "Predicted", "Prévu", "amount"),
        Column("actual", "Emerged", "Constaté", "amount"),
        Column("relative_error", "Error", "Écart", "share", nullable=True),
    ),
)

TABLES = (LATE_RESERVES, LATE_BACKTEST)
