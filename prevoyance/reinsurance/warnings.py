"""The study's warnings, in the order of its work: portfolio, history, laws, simulation, decisions."""

from collections.abc import Iterable, Mapping

from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice


def cover_of_departed_life(heads: int) -> Notice:
    return Notice(
        "cover_of_departed_life",
        f"{heads:,} heads hold a cover for next year although their last period in `lives` has ended. "
        "They are priced; remove their covers if they have left.",
        f"{heads} têtes ont une garantie pour l'an prochain alors que leur dernière période dans `lives` est "
        "terminée. Elles sont tarifées ; retirez leurs garanties si elles sont sorties.",
    )


def capital_without_death_cover(heads: int) -> Notice:
    return Notice(
        "capital_without_death_cover",
        f"{heads:,} heads have a `death_capital` on a cover of incapacity or invalidity, and no death cover. That "
        "capital is not priced: give it a row of its own in `covers`, with the guarantee `death`.",
        f"{heads} têtes ont un `death_capital` sur une garantie incapacité ou invalidité, sans garantie décès. Ce "
        "capital n'est pas tarifé : donnez-lui sa propre ligne dans `covers`, avec la garantie `death`.",
    )


def death_only_heads_in_exposure(heads: int) -> Notice:
    return Notice(
        "death_only_heads_in_exposure",
        f"{heads:,} heads hold a death cover alone, yet their past in `lives` counts as exposure to stoppages. If "
        "they were not covered for stoppages then, the incidence and the burning cost are too low: give them a "
        "`start_date` after the valuation date.",
        f"{heads} têtes n'ont qu'une garantie décès, mais leur passé dans `lives` compte dans l'exposition à l'arrêt "
        "de travail. Si elles n'étaient pas couvertes pour ce risque, l'incidence et le burning cost sont "
        "sous-estimés : donnez-leur une `start_date` postérieure à la date d'arrêté.",
    )


def claims_without_segment(count: int, columns: Iterable[str]) -> Notice:
    names = ", ".join(columns)
    return Notice(
        "claims_without_segment",
        f"{count:,} claims have no life and no value for {names}. They are left out of the laws, which lowers "
        "the incidence if their lives are counted.",
        f"{count} sinistres n'ont ni assuré ni valeur pour {names}. Ils sont exclus des lois, ce qui minore "
        "l'incidence si leurs assurés sont comptés.",
    )


def invalids_left_out(count: int) -> Notice:
    return Notice(
        "invalids_left_out",
        f"{count:,} invalid(s) taken over are left out of the incidence and of the burning cost.",
        f"{count} invalide(s) repris sont exclus de l'incidence et du burning cost.",
    )


def claims_outside_cover(stray: int, claims: int) -> Notice:
    return Notice(
        "claims_outside_cover",
        f"{stray:,} of {claims:,} claims occur outside any period of cover in `lives`. They are left "
        "out of the incidence; check `insured_id` and the dates of cover.",
        f"{stray} sinistres sur {claims} surviennent hors de toute période de couverture de `lives`. "
        "Ils sont exclus de l'incidence ; vérifiez `insured_id` et les dates de couverture.",
    )


def duration_law_left_out(name: str, error: DataError) -> Notice:
    return Notice(
        "duration_law_left_out",
        f"The duration law `{name}` is left out of the comparison. {error}",
        f"La loi de durée `{name}` est écartée de la comparaison : son ajustement ne converge pas, ou les "
        "données sont trop rares.",
    )


def few_passages(count: int, reached: int) -> Notice:
    return Notice(
        "few_passages",
        f"The passage to invalidity rests on {count} passages, and on {reached} claims that reach day 1,095. The "
        "high layers depend on it most: consider giving `invalidity_share` under [reinsurance.laws].",
        f"Le passage en invalidité repose sur {count} passages, et sur {reached} sinistres atteignant 1 095 "
        "jours. Les tranches hautes en dépendent le plus : envisagez de donner `invalidity_share` dans "
        "[reinsurance.laws].",
    )


def incidence_low_in_some_years(low_years: Iterable[int]) -> Notice:
    years = ", ".join(map(str, low_years))
    return Notice(
        "incidence_low_in_some_years",
        f"The incidence of {years} is under half that of the other years, which lowers every price. If the "
        "claims of these years are incomplete, set `window_start` or `window_end`.",
        f"L'incidence de {years} est inférieure à la moitié de celle des autres années, ce qui minore tous les "
        "prix. Si les sinistres de ces années sont incomplets, réglez `window_start` ou `window_end`.",
    )


def duration_law_misses_the_tail(name: str, day: int, fitted: float, seen: float) -> Notice:
    return Notice(
        "duration_law_misses_the_tail",
        f"The duration law `{name}` keeps {fitted:.2%} of claims in incapacity beyond day {day:,}, against "
        f'{seen:.2%} for Kaplan-Meier. The layers depend on that tail: try `duration_model = "table"`.',
        f"La loi de durée `{name}` maintient {1e4 * fitted:.0f} sinistres sur 10 000 en incapacité au-delà de "
        f"{day} jours, contre {1e4 * seen:.0f} pour Kaplan-Meier. Les tranches dépendent de cette queue : "
        'essayez `duration_model = "table"`.',
    )


def duration_tail_extrapolated(last_day: int) -> Notice:
    return Notice(
        "duration_tail_extrapolated",
        f"No claim is observed beyond day {last_day:,}. The layers depend on the law from there to day 1,095, "
        "which is extrapolated: give more history, or a `duration` under [reinsurance.laws].",
        f"Aucun sinistre n'est observé au-delà de {last_day} jours. Les tranches dépendent de la loi jusqu'à "
        "1 095 jours, qui est extrapolée : donnez plus d'historique, ou une `duration` dans [reinsurance.laws].",
    )


def cox_left_out(name: str, error: DataError) -> Notice:
    return Notice(
        "cox_left_out",
        f"Cox's model of the {name} is left out. {error}",
        f"Le modèle de Cox `{name}` est omis : un coefficient ne peut pas être estimé.",
    )


def burning_cost_annuities_estimated(multiple: float) -> Notice:
    return Notice(
        "burning_cost_annuities_estimated",
        f"The claims have no `annual_annuity`. The burning cost takes {multiple:.0f} times their daily benefit, "
        "as in next year's covers.",
        f"Les sinistres n'ont pas d'`annual_annuity`. Le burning cost retient {multiple:.0f} fois leur indemnité "
        "journalière, comme dans les garanties de l'an prochain.",
    )


BURNING_COST_WITHOUT_DEATHS = Notice(
    "burning_cost_without_deaths",
    "Past deaths and their capitals are not in the extracts, so there is a burning cost for work stoppages only. "
    "The simulated prices include death covers, and are not comparable with it.",
    "Les décès passés et leurs capitaux ne figurent pas dans les extractions : il n'y a de burning cost que pour "
    "l'arrêt de travail. Les prix simulés comprennent les garanties décès et ne lui sont pas comparables.",
)
NO_BURNING_COST = Notice(
    "no_burning_cost",
    "There is no burning cost: it needs the claims' `daily_benefit`, and six months of complete claims.",
    "Pas de burning cost : il faut le `daily_benefit` des sinistres et six mois de sinistres complets.",
)


def heads_outside_ages(outside: int, first: int, last: int) -> Notice:
    return Notice(
        "heads_outside_ages",
        f"{outside:,} heads are outside the ages of the laws, {first} to {last}, and take the law of the "
        "nearest age.",
        f"{outside} têtes sont hors des âges des lois, de {first} à {last} ans, et prennent la loi de "
        "l'âge le plus proche.",
    )


def incidence_capped(capped: int) -> Notice:
    return Notice(
        "incidence_capped",
        f"{capped:,} heads expect more than the one claim a year that is simulated, so prices are too "
        "low. Raise `truncation_days` to leave out the shortest claims.",
        f"{capped} têtes attendent plus que l'unique sinistre simulé par an : les prix sont trop bas. "
        "Augmentez `truncation_days` pour écarter les sinistres les plus courts.",
    )


NO_INVALIDITY_TABLE = Notice(
    "no_invalidity_table",
    "There is no table of staying in invalidity, so every annuity runs to its end age. That "
    "overstates the cost: give `invalidity` under [tables].",
    "Faute de table de maintien en invalidité, chaque rente court jusqu'à son âge terme. Le coût "
    "est surestimé : donnez `invalidity` dans [tables].",
)


def deductible_below_truncation(count: int, truncation_days: int) -> Notice:
    return Notice(
        "deductible_below_truncation",
        f"{count:,} covers have a deductible under {truncation_days} days, where the laws begin. Their shortest "
        "claims are missing from the gross cost.",
        f"{count} garanties ont une franchise inférieure à {truncation_days} jours, où commencent les lois. "
        "Leurs sinistres les plus courts manquent dans la charge brute.",
    )


def stored_threshold_raised(threshold: float, raised: float) -> Notice:
    return Notice(
        "stored_threshold_raised",
        f"Too many simulated claims exceed {threshold:,.0f} to store them all. Every layer is priced, but only "
        f"those from {raised:,.0f} up can be repriced from this run.",
        f"Trop de sinistres simulés dépassent {threshold:.0f} pour être tous conservés. Toutes les tranches "
        f"sont tarifées, mais seules celles à partir de {raised:.0f} pourront l'être à nouveau sans simuler.",
    )


def layer_rarely_reached(years: int, years_reached: Mapping[str, int]) -> Notice:
    rare = ", ".join(f"`{name}` ({count})" for name, count in years_reached.items())
    return Notice(
        "layer_rarely_reached",
        f"Too few of the {years:,} simulated years reach {rare} to trust the price or its Monte-Carlo "
        "error. Simulate more years, or check that a head can cost that much.",
        f"Trop peu des {years} années simulées atteignent {rare} pour se fier au prix ou à son erreur de "
        "Monte-Carlo. Simulez plus d'années, ou vérifiez qu'une tête peut coûter autant.",
    )


def simulation_differs_from_exact(name: str) -> Notice:
    return Notice(
        "simulation_differs_from_exact",
        f"The simulated losses of `{name}` differ from the exact calculation by more than chance explains. "
        "Simulate more years, and see table treaty_checks.",
        f"Les charges simulées de `{name}` s'écartent du calcul exact plus que le hasard ne l'explique. "
        "Simulez plus d'années et voyez la table treaty_checks.",
    )


NO_PARAMETER_UNCERTAINTY = Notice(
    "no_parameter_uncertainty",
    "Every law is given, so there is no fit to draw parameters from; `parameter_draws` has no effect.",
    "Toutes les lois sont données : aucun ajustement ne permet de tirer des paramètres, et `parameter_draws` "
    "est sans effet.",
)


def target_loss_ratio_out_of_reach(layer: str, target: float, nearest: Mapping[str, float]) -> Notice:
    priority, aad, ratio = nearest["priority"], nearest["aggregate_deductible"], nearest["loss_ratio"]
    return Notice(
        "target_loss_ratio_out_of_reach",
        f"No point of the grid, within the bounds, gives `{layer}` a loss ratio of {target:.1%}. The nearest "
        f"is a priority of {priority:,.0f} with an AAD of {aad:,.0f}, at {ratio:.1%}.",
        f"Aucun point de la grille, dans les bornes, ne donne à `{layer}` un S/P de {100 * target:g} %. Le "
        f"plus proche est une priorité de {priority:.0f} avec un AAD de {aad:.0f}, à {100 * ratio:.0f} %.",
    )
