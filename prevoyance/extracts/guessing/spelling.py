"""From a header to the set of usual words that it is made of, in French or English."""

import re
from dataclasses import dataclass
from functools import lru_cache

from prevoyance.extracts.words import plain

_SPELLINGS = {
    "": "d de du des la le l en a au of the in on par pour eur euro euros lib libelle label mise mis jusqu",
    "date": "dt dte dat dates",
    "id": "no n num numero nr ref reference identifiant ident identifier number nbr cle key code cd cod",
    "naissance": "naiss nais nai birth born dob ddn ne nee dn birthdate",
    "survenance": "surv survenue occur occurrence occurence occurred occ incurral incurred loss generateur",
    "sinistre": "sin sini sinistres claim claims clm dossier dos doss case file",
    "assure": "ass insured adherent adh salarie sal member personne pers individu beneficiaire benef life "
    "employee claimant participant agent affilie",
    "matricule": "mat matr",
    "contrat": "ctr cnt ctrt contract police policy pol scheme",
    "sexe": "sex gender genre civilite civ",
    "declaration": "decl decla dec dcl declare report reported reporting notification notified notif",
    "ouverture": "ouv reception recep connaissance enregistrement creation received opened",
    "debut": "deb start started effet eff effective begin from since depuis commencement commenced",
    "fin": "end ended until through thru",
    "entree": "entry ent",
    "premier": "1er 1ere prem premiere first",
    "dernier": "der dern derniere last",
    "sortie": "exit sort sor termination terminated cessation ceased",
    "cloture": "clot clo clos closing closure close closed settlement fermeture",
    "reprise": "rep retour return returned rtw recovery guerison",
    "travail": "trav travaille work worked activite",
    "motif": "mot mtf reason raison",
    "cause": "",
    "type": "typ nature nat",
    "etat": "statut stat status state situation sit position",
    "prestation": "indemnisation indemnite indemnites indem indemn ind indemnise indemnisee indemnises prest "
    "presta prestations benefit ben allocation allowance",
    "ij": "ijc",
    "reglement": "regl reg rgl rglt reglt regle paiement paie pmt pymt payment paid paye pay versement "
    "verse versee payer payable "
    "vers virement cheque",
    "comptable": "cpta ordonnancement value compta comptabilisation operation ecriture emission valeur "
    "transaction posting",
    "montant": "mt mnt mtt mont somme amount amt",
    "arret": "at arr arrets absence absent abs sick sickness leave stop stoppage",
    "incapacite": "incap inc itt incapacity std",
    "invalidite": "inval inv invalide invalidity ltd",
    "disability": "",
    "passage": "pass reconnaissance bascule consolidation attribution liquidation",
    "deces": "dc death",
    "rente": "rte rentes annuity arrerage arrerages pension",
    "jour": "j jr jours jrs day days journaliere journalier journalieres journ daily quotidien",
    "semaine": "hebdo hebdomadaire week weekly wk",
    "mois": "mensuel mensuelle mensuelles mens mensualite month monthly mth mthly",
    "trimestre": "trim trimestriel trimestrielle quarter quarterly qtr",
    "semestre": "semestriel semestrielle",
    "annuel": "annuelle annual annualise annualisee ann an yearly annum pa yr",
    "annee": "year exercice",
    "centimes": "centime cts ct cent cents",
    "periodicite": "frequence freq frequency fractionnement unite unit",
    "brut": "brute gross",
    "net": "nette",
    "garantie": "gar guarantee cover coverage couverture",
    "risque": "risk rsq",
    "branche": "branch lob produit product",
    "periode": "period per",
    "dependance": "dep care",
    "cotisation": "cot cotis cotisations prime primes premium",
    "adhesion": "affiliation souscription",
    "radiation": "resiliation",
    "extraction": "snapshot extract image vision arrete photo observation inventaire",
    "franchise": "deductible carence",
    "rechute": "relapse spell",
    "max": "maxi maximale maximum",
    "nom": "name surname",
    "prenom": "prenoms firstname",
    "voisine": "voisin neighbour neighbor",
    # Words that make a column something else than ours.
    "autre": "conjoint spouse enfant child education salaire salary taux rate pct nb nombre count cumul cumule "
    "total provision pm psap reserve capital ss secu ijss cpam csg crds frais revalo revalorisation "
    "categorie category prevue "
    "prevu previsionnelle expected embauche hire maj",
}
_WORDS = {word: usual for usual, words in _SPELLINGS.items() for word in (usual, *words.split()) if word}
MEANINGFUL = frozenset(_SPELLINGS)
# The sections of the DSN, the monthly payroll return: 30 is the employee, and 60 a work stoppage.
_DSN = {
    "30001": "id assure",
    "30002": "nom",
    "30004": "prenom",
    "30005": "sexe",
    "30006": "date naissance",
    "30019": "matricule",
    "60001": "motif arret",
    "60002": "date dernier jour travail",
    "60003": "date fin prevue",
    "60010": "date reprise",
    "60011": "motif reprise",
}
_ACRONYMS = {
    "djt": "dernier jour travail",
    "dji": "dernier jour prestation",
    "pji": "premier jour prestation",
}
_LAST_WORDS = {"du": "debut", "au": "fin", "to": "fin"}
_INITIALS = {"d": "date", "n": "id", "c": "id", "m": "montant"}


@dataclass(frozen=True)
class Words:
    """`is_stretched` says that a word was recognised by its consonants alone."""

    words: frozenset[str]
    says_date: bool
    is_stretched: bool


@lru_cache(maxsize=4096)
def header_words(header: str) -> Words:
    """`DT_SURV`, `Date de survenance`, `DSURV` and `OccurDate` all give `survenance`."""
    text = plain(re.sub(r"(?<=[a-zé])(?=[A-Z])|\b[dD]û\b", " ", header[:200]))
    if section := re.search(r"s21\W?_?g00\W?_?(\d\d)\W?_?(\d{3})", text):
        text = _DSN.get(section[1] + section[2], text)
    written = re.findall(r"1ere?|[a-z]+|\d+", _rephrased(text))
    last = len(written) - 1 - (written[-1:] == ["date"])
    if last >= 0 and written[last] in _LAST_WORDS:
        written[last] = _LAST_WORDS[written[last]]
    words, is_stretched = set(), False
    for word in written:
        usual = _usual(word)
        if usual is None and (stretched := _by_consonants(word)):
            usual, is_stretched = [stretched], True
        words.update(usual or [word])
    return Words(frozenset(words - {"", "date"}), "date" in words, is_stretched)


def _rephrased(text: str) -> str:
    """Words whose meaning depends on their neighbour."""
    return re.sub(
        r"(permanent|long.term).disability|incapacite.permanente", "ltd", re.sub(r"\bi\.j\b", "ij", text)
    )


def _usual(word: str) -> list[str] | None:
    if word in _ACRONYMS:
        return _ACRONYMS[word].split()
    if (usual := _whole(word)) is not None:
        return [usual]
    if len(word) < 4:
        return None
    if parts := _unglued(word, 4):
        return parts
    rest = _unglued(word[1:], 3) if word[0] in _INITIALS else None
    return rest and [_INITIALS[word[0]], *rest]


@lru_cache(maxsize=16384)
def _whole(word: str) -> str | None:
    """A word that we know, or its first four letters or more."""
    if word in _WORDS or len(word) < 4:
        return _WORDS.get(word)
    meanings = {usual for known, usual in _WORDS.items() if known.startswith(word)}
    return meanings.pop() if len(meanings) == 1 else None


def _unglued(word: str, most: int) -> list[str] | None:
    """`dtdebarr` is `dt`, `deb` and `arr`."""
    if len(word) > 1 and (usual := _whole(word)) is not None:
        return [usual]
    for cut in range(min(len(word) - 2, 14), 1, -1) if most > 1 else ():
        if (first := _whole(word[:cut])) is not None and (rest := _unglued(word[cut:], most - 1)):
            return [first, *rest]
    return None


def _by_consonants(word: str) -> str | None:
    """`srvnc` is `survenance`, if it can be nothing else."""
    if not re.fullmatch(r"[a-z][b-df-hj-np-tv-xz]{2,9}", word):
        return None
    pattern = re.compile("[aeiouy]*".join(word))
    meanings = {usual for known, usual in _WORDS.items() if pattern.match(known)}
    meanings = meanings or {usual for usual in MEANINGFUL if re.match(".*".join(word), usual)}
    return meanings.pop() if len(meanings) == 1 else None
