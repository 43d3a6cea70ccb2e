"""What the reader must know about a load: rejected rows, damaged files and assumed formats."""

from collections.abc import Iterator

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.extracts.dates import DAY_FIRST, MONTH_FIRST
from prevoyance.extracts.loader import Loaded
from prevoyance.extracts.outputs import EXTRACT_LABELS
from prevoyance.extracts.reconciliation import formats
from prevoyance.extracts.rules import RULES
from prevoyance.extracts.words import listed

# Findings that move results enough for the reader to be told at the top of the report.
_NOTABLE = (
    "annuity_by_dates",
    "invalid_taken_over",
    "state_against_dates",
    "dropped_out",
    "invalid_dropped_out",
    "overlapping_cover",
    "mean_deductible",
    "area_padded",
)


def load_notices(load: Loaded) -> list[Notice]:
    return [*_about_rows(load), *reading_notices(load)]


def reading_notices(load: Loaded) -> list[Notice]:
    """Those that refer to no table of a run."""
    return [
        *_about_files(load),
        *_about_formats(load),
        *_about_merges(load),
        *_about_where(load),
        *load.notices,
    ]


def _about_where(load: Loaded) -> Iterator[Notice]:
    name = load.plan.extract.name
    french = EXTRACT_LABELS[name].fr
    if undecided := sum(staged.tally.undecided for staged in load.files.values()):
        yield Notice(
            "where_undecided",
            f"`{name}`: {undecided:,} of the rows that `where` leaves out have a blank in a column that it tests. "
            "Say what becomes of them, as in coalesce(\"Branche\", '').",
            f"Extraction {french} : parmi les lignes que `where` écarte, {_french(undecided)} ont un blanc dans "
            "une colonne qu'il teste. Précisez leur sort, par exemple avec coalesce(\"Branche\", '').",
        )
    keeps: dict[str, bool] = {}
    for staged in (staged for staged in load.files.values() if staged.tally.rows):
        section = staged.file.source.section
        keeps[section] = keeps.get(section, False) or staged.tally.left_out < staged.tally.rows
    if emptied := ", ".join(section for section, has_rows in keeps.items() if not has_rows):
        yield Notice(
            "source_left_out",
            f"`where` leaves out every row of {emptied}. Text must match in case and accents.",
            f"`where` écarte toutes les lignes de {emptied}. Un texte doit avoir la même casse et les mêmes accents.",
        )


def _about_merges(load: Loaded) -> Iterator[Notice]:
    if load.merged_amounts.get("identical_row"):
        rows, change = load.rows_by_rule("identical_row"), _change_in_total(load, "identical_row")
        yield Notice(
            "payments_merged",
            f"`payments`: rows identical to an earlier one count once ({rows:,} merged).{change.en} If they are "
            'all real payments, set `merge_identical_payments = "never"` under [validation].',
            f"Extraction règlements : les lignes identiques à une précédente comptent une fois ({_french(rows)} "
            f"fusionnée(s)).{change.fr} Si ce sont tous de vrais règlements, fixez "
            '`merge_identical_payments = "never"` sous [validation].',
        )
    merged = load.rows_by_rule("earlier_snapshot")
    if merged and "snapshot_date" not in load.plan.names:
        yield Notice(
            "claims_merged",
            f"`claims`: rows that repeat a claim with other values are merged into the one with the latest exit "
            f"({merged:,} merged). If they are monthly snapshots, map `snapshot_date`; if they are relapses, map "
            "`spell_start_date`, or the days at work between them count as incapacity.",
            f"Extraction sinistres : les lignes qui répètent un sinistre avec d'autres valeurs sont fusionnées dans "
            f"celle de la dernière sortie ({_french(merged)} fusionnée(s)). Pour des images mensuelles, indiquez "
            "`snapshot_date` ; pour des rechutes, `spell_start_date`, sans quoi les jours travaillés entre elles "
            "comptent en incapacité.",
        )


def _about_rows(load: Loaded) -> Iterator[Notice]:
    name = load.plan.extract.name
    french = EXTRACT_LABELS[name].fr
    if rejected := load.rows("reject"):
        commonest = max((c for c in load.rules if c.severity == "reject"), key=lambda count: count.rows)
        rule = RULES[commonest.rule]
        yield Notice(
            "rows_rejected",
            f"`{name}`: {rejected:,} of {load.rows_read:,} rows rejected and left out of every result; "
            f"the commonest cause: {rule.en.lower()}. See the table `rejects`.",
            f"Extraction {french} : {_french(rejected)} ligne(s) sur {_french(load.rows_read)} rejetée(s), hors "
            f"de tout résultat ; première cause : {rule.fr.lower()}. Voir la table `rejects`.",
        )
    for count in load.rules:
        rule = RULES[count.rule]
        if count.rule in _NOTABLE:
            yield Notice(
                count.rule,
                f"`{name}`: {rule.en.lower()} ({count.rows:,} row{'s' * (count.rows > 1)}). "
                "See the table `corrections`.",
                f"Extraction {french} : {rule.fr.lower()} ({_french(count.rows)} ligne{'s' * (count.rows > 1)}). "
                "Voir la table `corrections`.",
            )


def _about_files(load: Loaded) -> Iterator[Notice]:
    if load.repeated_files:
        names, change = listed(load.repeated_files, 5), _change_in_total(load, "repeated_file")
        yield Notice(
            "repeated_file",
            f"Same rows as an earlier file, so counted once: {names}.{change.en}",
            f"Mêmes lignes qu'un fichier précédent, comptées une fois : {names}.{change.fr}",
        )
    if empty := [name for name, staged in load.files.items() if not staged.tally.rows]:
        yield Notice(
            "empty_file",
            f"A header and no rows: {listed(empty, 5)}.",
            f"Un en-tête et aucune ligne : {listed(empty, 5)}.",
        )
    if cut := [name for name, staged in load.files.items() if staged.tally.is_cut_off]:
        yield Notice(
            "file_cut_off",
            f"Cut off in the middle of a row, so any number of rows may be missing: {listed(cut, 5)}. "
            "Ask for the file again.",
            f"Tronqué au milieu d'une ligne, il peut donc en manquer beaucoup : {listed(cut, 5)}. "
            "Redemandez le fichier.",
        )
    if doubtful := [name for name, staged in load.files.items() if staged.tally.may_be_cut_off]:
        yield Notice(
            "no_last_line_end",
            f"No line end after the last row, whose last cell is used: {listed(doubtful, 5)}. "
            "If the file was cut off there, that cell is wrong and rows are missing.",
            f"Pas de fin de ligne après la dernière ligne, dont la dernière cellule sert : {listed(doubtful, 5)}. "
            "Si le fichier a été tronqué là, cette cellule est fausse et des lignes manquent.",
        )


def _about_formats(load: Loaded) -> Iterator[Notice]:
    name = load.plan.extract.name
    french = EXTRACT_LABELS[name].fr
    found: dict[str, dict[str, None]] = {}
    for row in formats(load):
        is_assumed = row["settled_by"] in ("default", "file") or row["format"] == MONTH_FIRST
        if is_assumed and row["settled_by"] != "setting":
            is_doubtful = row["format"] != DAY_FIRST or row["settled_by"] == "default"
            found.setdefault(row["format"] if is_doubtful else "", {})[row["header"]] = None
    if headers := listed(list(found.get(DAY_FIRST, ()))):
        yield Notice(
            "day_first_assumed",
            f"`{name}`: no date tells the day from the month in {headers}, so 01/02 is read as 1 February. "
            'Set `date_format` to "day_first" or "month_first" to settle it.',
            f"Extraction {french} : aucune date ne distingue le jour du mois dans {headers} ; 01/02 est donc lu "
            '1er février. Fixez `date_format` à "day_first" ou "month_first".',
        )
    if headers := listed(list(found.get(MONTH_FIRST, ()))):
        yield Notice(
            "month_first_found",
            f"`{name}`: dates are written month first in {headers}, so 01/02 is read as 2 January. "
            'Set `date_format = "month_first"` to confirm it.',
            f"Extraction {french} : les dates commencent par le mois dans {headers} ; 01/02 est donc lu 2 janvier. "
            'Fixez `date_format = "month_first"` pour le confirmer.',
        )
    for origin, program, other in (("excel", "Excel", "sas"), ("sas", "SAS", "excel")):
        forms = ("excel", "excel_1904", "days_from_1900") if origin == "excel" else (origin,)
        if headers := listed([header for form in forms for header in found.get(form, ())]):
            yield Notice(
                "day_numbers_assumed",
                f"`{name}`: plain numbers in {headers} are read as {program}'s day numbers. Set `date_format` "
                f'to "{origin}" to confirm it, or to "{other}", whose days are sixty years apart.',
                f"Extraction {french} : les nombres de {headers} sont lus comme des numéros de jour {program}. "
                f'Fixez `date_format` à "{origin}" pour le confirmer, ou à "{other}", décalé de soixante ans.',
            )


def _change_in_total(load: Loaded, rule: str) -> Text:
    """A sentence to add, if the merge moves the total paid."""
    if not (amount := load.merged_amounts.get(rule)):
        return Text("", "")
    en, fr = ("lowers", "baisse") if amount > 0 else ("raises", "augmente")
    return Text(
        f" That {en} the total paid by {format_value(abs(amount), 'amount')}.",
        f" Le total réglé {fr} ainsi de {format_value(abs(amount), 'amount', 'fr')}.",
    )


def _french(count: int) -> str:
    return format_value(count, "count", "fr")
