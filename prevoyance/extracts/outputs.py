"""The tables that say what was read, and what became of it."""

from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.extracts.rules import RULES, SEVERITIES

EXTRACT_LABELS = {
    "claims": Text("claims", "sinistres"),
    "payments": Text("payments", "règlements"),
    "lives": Text("lives", "assurés"),
    "covers": Text("covers", "garanties"),
    "exposure": Text("exposure", "exposition"),
    "care_lives": Text("care_lives", "adhérents dépendance"),
    "health": Text("health", "santé"),
    "areas": Text("areas", "communes"),
    "neighbours": Text("neighbours", "voisinages"),
    "contracts": Text("contracts", "contrats"),
    "annuities": Text("annuities", "rentes de conjoint et d'éducation"),
}
FORMATS = {
    "day_first": Text("day first", "jour en premier"),
    "month_first": Text("month first", "mois en premier"),
    "year_first": Text("year first", "année en premier"),
    "month_name": Text("month in letters", "mois en lettres"),
    "excel": Text("Excel day numbers", "numéros de jour Excel"),
    "excel_1904": Text("day numbers from 1904", "numéros de jour depuis 1904"),
    "days_from_1900": Text("day numbers from 1 January 1900", "numéros de jour depuis le 1er janvier 1900"),
    "sas": Text("SAS day numbers", "numéros de jour SAS"),
    "decimal_comma": Text("decimal comma", "virgule décimale"),
    "decimal_point": Text("decimal point", "point décimal"),
    "any": Text("needs none", "sans objet"),
}
SETTLED_BY = {
    "values": Text("its values", "ses valeurs"),
    "file": Text("the file's other dates", "les autres dates du fichier"),
    "default": Text("default", "défaut"),
    "setting": Text("the closing file or the file's types", "le fichier d'arrêté ou les types du fichier"),
}

_EXTRACT = Column("extract", "Extract", "Extraction", "text", labels=EXTRACT_LABELS)
_FILE = Column("file", "File", "Fichier", "text")
_LINE = Column("line", "Line", "Ligne", "integer", minimum=1)
_RULE = Column("rule", "Rule", "Règle", "text", labels=RULES)
_SEVERITY = Column("severity", "The row is", "Sort de la ligne", "text", labels=SEVERITIES)
_DETAIL = Column("detail", "Detail", "Détail (anglais)", "text")
_DETAIL_FR = Column("detail_fr", "Detail (French)", "Détail", "text")
_READ = Column("rows_read", "Read", "Lues", "count", minimum=0)

LOAD_SUMMARY = ResultTable(
    "load_summary",
    Text("Rows read, kept, merged and rejected", "Lignes lues, conservées, fusionnées et rejetées"),
    key=(_EXTRACT,),
    values=(
        _READ,
        Column("rows_kept", "Kept", "Conservées", "count", minimum=0),
        Column("rows_merged", "Merged", "Fusionnées", "count", minimum=0),
        Column("rows_rejected", "Rejected", "Rejetées", "count", minimum=0),
        Column("rejected_share", "Share rejected", "Part rejetée", "share", minimum=0, maximum=1),
        Column("identical_share", "Share identical", "Part de doublons", "share", minimum=0, maximum=1),
        Column("rows_later", "Kept, after the as-of date", "Conservées, après l'arrêté", "count", minimum=0),
        Column("rows_left_out", "Left out by where", "Écartées par where", "count", minimum=0),
    ),
)
LOAD_RULES = ResultTable(
    "load_rules",
    Text("Rows by rule", "Lignes par règle"),
    key=(_EXTRACT, _RULE),
    values=(
        _SEVERITY,
        Column("row_count", "Rows", "Lignes", "count", minimum=1),
        Column("share", "Share of rows read", "Part des lignes lues", "share", minimum=0, maximum=1),
    ),
)
REJECTS = ResultTable(
    "rejects",
    Text("Rejected rows", "Lignes rejetées"),
    key=(),
    values=(_EXTRACT, _FILE, _LINE, _RULE, _DETAIL, _DETAIL_FR),
)
CORRECTIONS = ResultTable(
    "corrections",
    Text("Rows corrected, merged or to check", "Lignes corrigées, fusionnées ou à vérifier"),
    key=(),
    values=(_EXTRACT, _FILE, _LINE, _RULE, _SEVERITY, _DETAIL, _DETAIL_FR),
)
LOAD_FILES = ResultTable(
    "load_files",
    Text("Files read", "Fichiers lus"),
    key=(_EXTRACT, _FILE),
    values=(
        Column("format", "Format", "Format", "text"),
        Column("header_line", "Header on line", "En-tête à la ligne", "integer", nullable=True),
        _READ,
        Column("lines_skipped", "Empty, total or note lines", "Lignes vides, totaux ou notes", "count"),
        Column("is_repeat", "Repeats an earlier file", "Répète un fichier précédent", "flag"),
    ),
)
LOAD_FORMATS = ResultTable(
    "load_formats",
    Text("Formats of dates and numbers", "Formats des dates et des nombres"),
    key=(_EXTRACT, _FILE, Column("name", "Column", "Colonne", "text")),
    values=(
        Column("header", "Its header", "Son en-tête", "text"),
        Column("format", "Read as", "Lue comme", "text", labels=FORMATS),
        Column("settled_by", "Settled by", "Établi par", "text", labels=SETTLED_BY),
    ),
)
TABLES = (LOAD_SUMMARY, LOAD_RULES, REJECTS, CORRECTIONS, LOAD_FILES, LOAD_FORMATS)
