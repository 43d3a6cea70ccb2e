"""The rules' names in words. The rules themselves, with their severities, are in `sql/rules/`.

A row that breaks several rules of one file is listed under the first in this order.
"""

from prevoyance.base.text import Text

SEVERITIES = {
    "reject": Text("Rejected", "Rejetée"),
    "merge": Text("Merged", "Fusionnée"),
    "correct": Text("Corrected", "Corrigée"),
    "warn": Text("Kept, to check", "Conservée, à vérifier"),
    "later": Text("Kept for later", "Conservée pour plus tard"),
}

RULES = {
    "repeated_file": Text("File delivered twice", "Fichier livré deux fois"),
    "identical_row": Text("Identical to an earlier row", "Identique à une ligne précédente"),
    "cut_off_row": Text("File cut off in this row", "Fichier tronqué dans cette ligne"),
    "ragged_row": Text("Wrong number of cells", "Nombre de cellules incorrect"),
    "unreadable_date": Text("Unreadable date", "Date illisible"),
    "unreadable_number": Text("Unreadable number", "Nombre illisible"),
    "unreadable_id": Text("Id shortened by a spreadsheet", "Identifiant tronqué par un tableur"),
    "missing_value": Text("Required value is blank", "Valeur obligatoire absente"),
    "occurrence_before_birth": Text("Occurrence before birth", "Survenance avant la naissance"),
    "start_before_birth": Text("Cover starts before birth", "Adhésion avant la naissance"),
    "exit_before_occurrence": Text("Exit before occurrence", "Sortie avant la survenance"),
    "report_before_occurrence": Text("Report before occurrence", "Déclaration avant la survenance"),
    "benefit_before_occurrence": Text("Benefit before occurrence", "Indemnisation avant la survenance"),
    "exit_before_benefit": Text("Exit before the benefit starts", "Sortie avant le début d'indemnisation"),
    "spell_out_of_order": Text("Spell's dates out of order", "Dates de la rechute dans le désordre"),
    "invalidity_end_before_passage": Text(
        "Invalidity ends before it starts", "Fin d'invalidité avant le passage"
    ),
    "period_out_of_order": Text("Benefit period ends before it starts", "Période indemnisée à l'envers"),
    "end_before_start": Text("Cover ends before it starts", "Sortie avant l'adhésion"),
    "end_not_after_start": Text("Cover ends on or before its start", "Sortie le jour de l'adhésion ou avant"),
    "care_before_start": Text("Care before the cover starts", "Dépendance avant l'adhésion"),
    "age_out_of_bounds": Text("Age out of bounds", "Âge hors bornes"),
    "deductible_too_long": Text("Deductible too long", "Franchise trop longue"),
    "missing_exit_date": Text("Closed with no exit date", "Clos sans date de sortie"),
    "missing_exit_reason": Text("Exit date with no reason", "Date de sortie sans motif"),
    "death_without_date": Text("Death with no date", "Décès sans date"),
    "negative_amount": Text("Negative amount", "Montant négatif"),
    "coordinates_out_of_bounds": Text("Coordinates are not degrees", "Coordonnées hors des degrés"),
    "conflicting_id": Text("Id already used with other values", "Identifiant déjà utilisé autrement"),
    "overlapping_contract": Text("Rows of a contract overlap", "Lignes d'un contrat qui se chevauchent"),
    "payment_before_occurrence": Text("Payment before the occurrence", "Règlement avant la survenance"),
    "payment_without_claim": Text("Payment without a claim", "Règlement sans sinistre"),
    "payment_of_rejected_claim": Text("Payment of a rejected claim", "Règlement d'un sinistre rejeté"),
    "cover_without_life": Text("Cover without a life", "Garantie sans assuré"),
    "after_as_of": Text("After the as-of date", "Postérieure à la date d'arrêté"),
    "earlier_snapshot": Text("Earlier snapshot of a claim", "Image antérieure d'un sinistre"),
    "repeated_period": Text("Further payment for one period", "Autre règlement d'une même période"),
    "identical_payments": Text("Identical payment with no period", "Règlement identique sans période"),
    "reissued_payment": Text("Repeated after a cancellation", "Répété après une annulation"),
    "period_total": Text("Payments for one period added up", "Règlements d'une période additionnés"),
    "annuity_by_dates": Text("Blank guarantee taken as an annuity", "Garantie absente tenue pour une rente"),
    "default_used": Text("Blank takes the default", "Valeur par défaut pour un blanc"),
    "spelling": Text("Spelling aligned on the usual one", "Graphie alignée sur la plus courante"),
    "invalid_taken_over": Text(
        "Invalid with no occurrence date, taken over", "Invalide sans date de survenance, tenu pour repris"
    ),
    "state_against_dates": Text("State that its dates contradict", "État contredit par ses dates"),
    "dropped_out": Text("Left the snapshots, so closed", "Disparu des images, donc clos"),
    "invalid_dropped_out": Text(
        "Invalid left the snapshots, still reserved", "Invalide disparu, resté provisionné"
    ),
    "direct_invalidity": Text(
        "Direct invalidity dated at its occurrence", "Invalidité directe datée à la survenance"
    ),
    "same_day_passage": Text("Same-day passage taken as direct", "Passage immédiat tenu pour direct"),
    "mean_deductible": Text(
        "Blank benefit start takes the mean", "Franchise absente remplacée par la moyenne"
    ),
    "overlapping_spells": Text("Spells overlap", "Périodes d'arrêt qui se chevauchent"),
    "start_before_launch": Text("Start moved to the launch", "Adhésion ramenée au lancement"),
    "death_at_end": Text("Death dated at the end of cover", "Décès daté de la sortie"),
    "care_exit_is_death": Text("Exit from care taken as a death", "Sortie de dépendance tenue pour un décès"),
    "end_at_death": Text("Cover ended at the death", "Sortie datée du décès"),
    "death_after_lapse": Text("Death after a lapse dropped", "Décès postérieur à la résiliation ignoré"),
    "end_is_lapse": Text(
        "End with no reason taken as a lapse", "Sortie sans motif tenue pour une résiliation"
    ),
    "lapse_without_end": Text("Lapse with no date taken as in force", "Résiliation sans date tenue en cours"),
    "care_after_end": Text("Care date after the end dropped", "Dépendance postérieure à la sortie ignorée"),
    "lapse_in_care": Text("Lapse in care, a censoring", "Résiliation en dépendance, censurée"),
    "overlapping_cover": Text("Member covered twice", "Adhérent couvert deux fois"),
    "area_padded": Text("Leading zero restored to an area code", "Zéro initial rendu à un code commune"),
}
