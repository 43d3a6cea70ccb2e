"""Headers and codes that insurers usually write, in French and English. They serve guesses only.

A header is reduced to its words, without accents, articles or the word "date", and with abbreviations
spelt out. The patterns below match the whole of that; a field's earlier patterns are the surer ones.
"""

import re
from functools import lru_cache

from prevoyance.extracts.words import plain

_SPELLINGS = {
    "": "date dt dte dat d de du des la le l en a of the in eur euro euros lib libelle",
    "id": "no n num numero nr ref reference identifiant ident identifier number cle key code cd",
    "naissance": "naiss nais nai birth born dob ddn ne dn birthdate",
    "survenance": "surv survenue occur occurrence occurence occurred occ",
    "sinistre": "sin sinistres claim dossier dos doss",
    "assure": "ass insured adherent adh salarie member personne individu beneficiaire benef life",
    "contrat": "ctr cnt contract police policy",
    "declaration": "decl decla dec report reported reporting notification notified",
    "debut": "deb start effet begin",
    "fin": "end",
    "sortie": "exit sort cloture closing closure close settlement termination",
    "motif": "mot reason raison",
    "etat": "statut status state situation",
    "indemnisation": "indem indemn indemnise indemnisee prestation prest benefit",
    "reglement": "regl reg rglt reglt regle paiement payment paid paye pay",
    "montant": "mt mnt mtt amount amt",
    "arret": "at",
    "incapacite": "incap inc",
    "indemnite": "indemnites",
    "journaliere": "journalier journalieres",
    "invalidite": "inval inv invalidity",
    "deces": "dc death",
    "rente": "annuity arrerage",
    "annuel": "annuelle annual an yearly",
    "garantie": "gar guarantee",
    "periode": "period per",
    "dependance": "dep care onset",
    "cotisation": "cot cotis cotisations prime primes premium",
    "annee": "year exercice",
}
_WORDS = {word: usual for usual, words in _SPELLINGS.items() for word in words.split()}
_GLUED = re.compile(
    r"^(date?|dt|num|id|mt|motif)(?:de)?"
    r"(nai\w*|surv\w*|decl\w*|sortie|sin\w*|dos\w*|ass\w*|arret|fin|deb\w*|reg\w*|ij|rente)$"
)

HEADERS = {
    "claim_id": ("id sinistre|sinistre id|id arret", "sinistre"),
    "insured_id": ("id assure|assure id|matricule", "assure"),
    "contract_id": ("id contrat|contrat id", "contrat"),
    "birth_date": ("(assure )?naissance( assure)?",),
    "sex": ("(id )?(sexe?|gender|genre)( assure)?", "civilite"),
    "cause": ("(id )?cause( arret| sinistre)?|(motif|nature|type) (arret|sinistre)", "nature|.*stop type"),
    "occurrence_date": (
        "(sinistre )?survenance( sinistre| arret)?|fait generateur",
        "(debut |(premier|1er) jour )?arret( travail| initial)?|(debut|entree) incapacite",
        "sinistre|acc|accident|loss|incurred",
    ),
    "report_date": (
        "(sinistre )?declaration( sinistre)?",
        "ouverture( sinistre)?|reception|connaissance|enregistrement",
    ),
    "benefit_start_date": (
        "debut (indemnisation|reglement|prise charge)|indemnisation debut|(premier|1er) jour (indemnisation|reglement)",
    ),
    "exit_date": (
        "sortie( arret| incapacite| sinistre)?|(fin|dernier jour) (arret( travail)?|incapacite)",
        "dernier jour (indemnisation|reglement)|fin indemnisation|fin( sinistre)?",
    ),
    "exit_reason": (
        "(id )?(motif|cause|type) (sortie|fin)( arret| sinistre)?|sortie (motif|type|cause)",
        "(id )?etat( sinistre)?|sinistre etat|issue|motif",
    ),
    "invalidity_end_date": ("(fin|sortie) (invalidite|rente)|invalidite fin",),
    "daily_benefit": (
        "(montant )?(ij|indemnite journaliere|indemnisation journaliere|daily indemnisation)( montant| brute?)?",
        "montant journaliere|ij complementaire",
    ),
    "annual_annuity": ("(montant )?(annuel )?rente( invalidite| dependance)?( annuel)?",),
    "snapshot_date": ("(mois )?(snapshot|extraction|image|vision|arrete|photo|observation|inventaire)",),
    "spell_start_date": ("(debut )?rechute|spell debut|debut periode( arret)?",),
    "is_direct_invalidity": ("invalidite directe?|direct invalidite",),
    "is_taken_over": ("reprise (passif|encours)|repris|taken over",),
    "payment_date": ("reglement", "comptable|versement|virement"),
    "amount": ("montant( reglement| indemnisation| verse)?|reglement montant",),
    "period_start": ("debut periode|periode debut", "debut( indemnisation)?"),
    "period_end": ("fin periode|periode fin", "fin( indemnisation)?"),
    "guarantee": ("(id |type )?garantie", "risque"),
    "start_date": (
        "adhesion|affiliation|souscription|entree|entry",
        "debut( garantie| couverture| contrat)?",
    ),
    "end_date": ("sortie|radiation|resiliation", "fin( garantie| couverture| contrat)?|last news"),
    "end_reason": ("(motif|cause) (sortie|fin)|(sortie|fin) (motif|etat)", "etat|motif"),
    "care_start_date": ("(entree |debut )?dependance( debut)?",),
    "death_date": ("deces",),
    "annual_premium": ("(annuel )?cotisation( annuel)?",),
    "deductible_days": ("(franchise|deductible)( jours| days)?",),
    "max_days": ("duree max\\w*( jours)?",),
    "end_age": ("age (fin|terme|limite)",),
    "origin": ("origine?|(annee )?survenance", "annee"),
    "exposure": ("expo(sition|sure)?", "effectif( moyen)?"),
    "premium": ("cotisation( acquises?)?",),
    "prior_ultimate": ("(charge )?ultime( priori)?|charge priori",),
    "area": ("(.* )?insee( .*)?", "(id )?commune|id"),
    "neighbour": ("(id |commune )?(voisine?|neighbou?r)|id b",),
    "year": ("annee( soins| survenance)?",),
    "current_zone": ("zone( actuelle)?",),
    "longitude": ("long?|lng",),
    "latitude": ("lat",),
}
# Taken only for want of a better header, and marked as doubtful.
WEAK_HEADERS = {
    "occurrence_date": "debut|evt|evenement|disability",
    "exit_date": "reprise( travail| activite)?",
    "amount": "montant (brut|net|ttc)",
}
# A bare `id`, or a policy's, names the row's own subject.
OWN_ID = {"claims": "claim_id", "lives": "insured_id", "covers": "insured_id", "care_lives": "insured_id"}
NAMES = ("nom( assure| famille)?|(last |sur)?name", "prenom( assure)?|first name")

_DEATH = r"deces|decede|\bdcd?\b|\bmort\b|death|dead|died|deceased"
_NEGATED = re.compile(r"\b(non|not|pas|sans|refus\w*)\b")
CODES = {
    "exit_reason": {
        "death": _DEATH,
        "invalidity": r"inval|^inv$|disab",
        "retired": r"retrait|retire",
        "transferred": r"transf|resili|radiation|cession",
        "open": r"en.?cours|ouvert|open|on.?going|^ec$|\bacti(f|ve)",
        "recovered": r"repris|^rep$|gueri|retabli|retour|recover|return|^clos|termine",
    },
    "end_reason": {
        "death": _DEATH,
        "lapse": r"resili|radi|rachat|chute|lapse|cancel|surrender|other|autre",
        "in_force": r"en.?cours|vigueur|\bacti(f|ve)|force|present|vivant|alive",
    },
    "guarantee": {"invalidity": r"inv|ipp|ipt|rente|disab", "incapacity": r"inc|itt|\bij\b"},
}


@lru_cache(maxsize=4096)
def header_words(header: str) -> str:
    """`DT_SURV`, `Date de survenance` and `OccurDate` all give `survenance`."""
    spaced = re.sub(r"(?<=[a-zé])(?=[A-Z])|\(.*?\)", " ", header)
    words = [part for word in re.findall(r"[a-z0-9]+", plain(spaced)) for part in _unglued(word)]
    return " ".join(usual for word in words if (usual := _WORDS.get(word, word)))


def _unglued(word: str) -> tuple[str, ...]:
    parts = _GLUED.match(word)
    return parts.groups() if parts else (word,)


def guess_code(column: str, code: str) -> str | None:
    patterns = {} if _NEGATED.search(plain(code)) else CODES.get(column, {})
    return next((ours for ours, pattern in patterns.items() if re.search(pattern, plain(code))), None)
