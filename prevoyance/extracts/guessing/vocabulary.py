"""The headers that insurers usually write for each of our columns, in the words of `spelling`."""

import re
from dataclasses import dataclass

from prevoyance.extracts.guessing.spelling import MEANINGFUL, header_words
from prevoyance.extracts.guessing.terms import names_term
from prevoyance.extracts.schema import TERM_NAMES
from prevoyance.extracts.words import header_key, plain

OURS, PLAIN, VAGUE, LOOSE = range(4)
"""How well a header names a column: by our own name, plainly, vaguely, or among words that we do not know."""


@dataclass(frozen=True)
class Naming:
    """Sets of words, in any order, between bars: the likeliest first. `beside` are words that change nothing."""

    plain: str
    vague: str = ""
    beside: str = ""


PERIODS = {"jour": 365.25, "semaine": 365.25 / 7, "mois": 12, "trimestre": 4, "semestre": 2, "annuel": 1}
"""How many there are in a year."""
_MONEY = "montant centimes brut net"
_RATE = f"{_MONEY} {' '.join(PERIODS)} annee periode garantie assure base complementaire actuelle"
_CLAIM = "sinistre arret travail incapacite"

_NAMINGS = {
    "claim_id": Naming(
        "id sinistre|id sinistre prestation|sinistre|id arret",
        "id rente|id prestation|id evt|id evenement|id affaire|id",
        "interne",
    ),
    "insured_id": Naming("id assure|matricule|assure", "", "id assure"),
    "contract_id": Naming("id contrat|contrat"),
    "birth_date": Naming("naissance", "", "assure"),
    "birth_year": Naming("", "annee naissance|annuel naissance", "assure"),
    "sex": Naming("sexe", "", "id assure"),
    "cause": Naming("cause|motif arret|type arret|type sinistre", "origine|type|risque", f"id {_CLAIM}"),
    "occurrence_date": Naming(
        "survenance|debut arret|premier jour arret|arret|debut incapacite|entree incapacite|sinistre|accident|acc",
        "debut|evt|evenement|event|disability|debut disability|incapacite|onset|origine|premier jour|debut periode",
        f"{_CLAIM} fait initial premier",
    ),
    "last_worked_date": Naming("", "dernier jour travail|dernier travail"),
    "report_date": Naming("declaration", "ouverture", _CLAIM),
    "benefit_start_date": Naming(
        "debut prestation|debut ij|debut reglement|debut prise charge|premier jour prestation|premier jour reglement",
        "fin franchise|prise charge|debut droits|debut droit|ouverture droits|debut pec|premier prestation",
        _CLAIM,
    ),
    "exit_date": Naming(
        "sortie|fin arret|fin incapacite|dernier jour arret|fin", "reprise|fin periode|terme", _CLAIM
    ),
    "exit_reason": Naming(
        "motif sortie|motif fin|motif cloture|cause sortie|cause fin|cause cloture|type sortie|type fin",
        "motif reprise|motif|issue|outcome|sortie|etat sortie|etat",
        f"id {_CLAIM} prestation",
    ),
    "state": Naming("etat", "phase|stade", f"id {_CLAIM} assure actuel actuelle current prestation"),
    "invalidity_start_date": Naming(
        "debut invalidite|invalidite|passage invalidite|entree invalidite|debut rente",
        "passage|rente|declaration invalidite|entree rente|premier jour invalidite|survenance invalidite",
        "rente invalidite service",
    ),
    "closure_date": Naming("cloture", "", _CLAIM),
    "last_paid_date": Naming(
        "dernier jour prestation|dernier jour reglement|fin prestation|fin ij|fin reglement|dernier jour ij",
        "dernier prestation|dernier jour|dernier ij|fin dernier periode",
        "sinistre incapacite prestation reglement",
    ),
    "invalidity_end_date": Naming(
        "fin invalidite|fin rente|sortie invalidite|sortie rente", "", "invalidite"
    ),
    # These two stand for the amount in any unit, which `units` then finds.
    "daily_benefit": Naming(
        "ij|prestation|montant jour|montant incapacite",
        "montant mois|montant semaine|jour rate|ij reglement|reglement jour|reglement mois|montant annuel|montant",
        f"{_RATE} prestation incapacite",
    ),
    "annual_annuity": Naming(
        "rente|montant invalidite|prestation invalidite",
        "rente reglement|invalidite",
        f"{_RATE} prestation invalidite disability dependance",
    ),
    "snapshot_date": Naming("", "extraction|etat fin|etat|as", "mois"),
    "spell_start_date": Naming("rechute", "debut periode", "debut arret"),
    "is_direct_invalidity": Naming("invalidite directe|invalidite direct"),
    "is_taken_over": Naming("reprise passif|reprise encours|repris|taken over"),
    "payment_date": Naming("reglement", "comptable|decompte|", "prestation"),
    "amount": Naming(
        "montant|montant reglement|montant prestation",
        "montant brut|montant net|reglement|brut|net|prestation|montant ij|autre montant|autre reglement",
        "reglement prestation centimes",
    ),
    "period_start": Naming("debut|premier jour", "", "periode prestation reglement garantie"),
    "period_end": Naming("fin|dernier jour", "", "periode prestation reglement garantie"),
    "guarantee": Naming(
        "garantie|type prestation", "risque|prestation|type|type reglement|rubrique", "id type"
    ),
    "start_date": Naming("adhesion|entree|debut", "", "garantie contrat adhesion"),
    "end_date": Naming("sortie|radiation|fin", "dernier news", "garantie contrat adhesion"),
    "end_reason": Naming("motif sortie|motif fin|cause sortie|cause fin|etat sortie|etat fin", "etat|motif"),
    "care_start_date": Naming("dependance", "onset", "entree debut"),
    "death_date": Naming("deces"),
    "annual_premium": Naming("cotisation annuel", "cotisation", "montant"),
    "deductible_days": Naming("franchise", "", "jour"),
    "max_days": Naming("duree max|max jour", "", "jour prestation"),
    "end_age": Naming("age fin|age terme|age limite"),
    "origin": Naming("origine|origin|survenance|annee", "", "annee"),
    "exposure": Naming("exposition|exposure|expo|effectif", "", "moyen"),
    "premium": Naming("cotisation", "", "acquise acquises earned montant"),
    "prior_ultimate": Naming("ultime|charge priori", "", "charge priori"),
    "area": Naming("insee|commune", "id", "id commune contrat"),
    "neighbour": Naming("voisine", "id b", "id commune"),
    "year": Naming("annee", "", "soins survenance"),
    "current_zone": Naming("zone", "", "actuelle"),
    "longitude": Naming("longitude|lon|long|lng"),
    "latitude": Naming("latitude|lat"),
}
# Where a row is a person, a bare `id`, or a policy's, names that person.
_PERSON = Naming("id assure|matricule|assure|id", "id contrat", "id assure")
_PERIOD_OF_CONTRACT = "garantie contrat adhesion survenance periode validite"
_OWN_NAMINGS = {
    **{(extract, "insured_id"): _PERSON for extract in ("lives", "covers", "care_lives")},
    ("contracts", "start_date"): Naming("debut|adhesion|entree", "", _PERIOD_OF_CONTRACT),
    ("contracts", "end_date"): Naming("fin|radiation|sortie", "", _PERIOD_OF_CONTRACT),
    ("contracts", "name"): Naming("nom|motif sociale|souscripteur|entreprise", "contrat", "contrat nom"),
    ("annuities", "annuity_id"): Naming("id rente", "id assure|id rentier|id sinistre|sinistre|id"),
    ("annuities", "occurrence_date"): Naming("deces|survenance", "sinistre|debut rente|debut", "assure"),
    ("annuities", "birth_date"): Naming("naissance", "", "assure autre rentier"),
    ("annuities", "sex"): Naming("sexe", "", "id assure autre rentier"),
    ("annuities", "kind"): Naming("type rente|garantie", "type|risque|rente", "id type"),
    ("annuities", "annual_annuity"): Naming("rente|montant", "prestation", f"{_RATE} prestation autre"),
}
_SURVIVOR = re.compile(r"benef|rentier|conjoint|enfant|spouse|child")


def rank(extract: str, ours: str, header: str) -> tuple[int, int] | None:
    """(how well the header names our column, the place of the naming that it fits), or None."""
    if header_key(header) == header_key(ours):
        return OURS, 0
    is_of_a_cover = extract == "covers" and ours in _NAMINGS
    if ours in TERM_NAMES and not is_of_a_cover:
        is_plain = names_term(extract, ours, header)
        return None if is_plain is None else (PLAIN if is_plain else VAGUE, 0)
    naming, said = _OWN_NAMINGS.get((extract, ours)) or _NAMINGS[ours], header_words(header)
    # A file of annuities may give the deceased's birth and sex beside the survivor's.
    first = -1 if extract == "annuities" and _SURVIVOR.search(plain(header)) else 0
    ranks = []
    for level, namings in ((PLAIN, naming.plain), (VAGUE, naming.vague)):
        for place, words in enumerate(map(str.split, namings.split("|") if namings else ()), first):
            others = said.words - {*words, *naming.beside.split()}
            if not said.words.issuperset(words) or others & MEANINGFUL or not (words or said.says_date):
                continue
            if not others:
                ranks.append((max(level, VAGUE * said.is_stretched), place))
            elif words and words != ["id"]:
                ranks.append((LOOSE, 100 * level + 10 * len(others) + place))
    return min(ranks, default=None)
