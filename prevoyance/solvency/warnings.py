"""The wording of the warnings of `[solvency]`. `cells` names some transitions and their duration years."""

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice

POOLED_SHOCKS_LOW = Notice(
    "pooled_shocks_low",
    "The calibrated shocks pool two years, which hides part of the yearly volatility: in simulations the next "
    "year goes beyond them about 6 times in 200, not once. `prudent_shock` in `solvency_shocks` is what "
    '`process_error = "unpooled"` and `trend = "adverse"` would give.',
    "Les chocs calibrés lissent deux années, ce qui masque une partie de la volatilité annuelle : en "
    "simulation, l'année suivante les dépasse environ 6 fois sur 200, et non une. `prudent_shock`, dans "
    '`solvency_shocks`, est ce que donneraient `process_error = "unpooled"` et `trend = "adverse"`.',
)
INCIDENCE_SHOCK_SKIPPED = Notice(
    "incidence_shock_skipped",
    "There is no shock on incidence: it needs the birth and start dates of all `lives`, and a whole calendar "
    "year with both lives and claims.",
    "Pas de choc d'incidence : il faut les dates de naissance et d'affiliation de tous les assurés (`lives`), "
    "et une année civile entière avec des assurés et des sinistres.",
)
LOSS_RATIO_ANNUITIES_DERIVED = Notice(
    "loss_ratio_annuities_derived",
    "The payments hold no annuity: those in the past loss ratios are derived from the days in invalidity and "
    "`annual_annuity`.",
    "Les règlements ne contiennent aucune rente : celles des S/P passés sont déduites des jours d'invalidité "
    "et de `annual_annuity`.",
)
NON_LIFE_SKIPPED = Notice(
    "non_life_skipped",
    "The non-life approach is skipped. It needs a paid triangle with a reserve and a one-year error (from "
    "`payments` and report dates, or named by `triangle`), or else `volatility` under [solvency.non_life].",
    "L'approche non-vie n'est pas calculée. Il faut un triangle de règlements qui donne une provision et une "
    "erreur à un an (tiré de `payments` et des dates de déclaration, ou désigné par `triangle`), ou bien "
    "`volatility` sous [solvency.non_life].",
)
PREMIUM_RISK_SKIPPED = Notice(
    "premium_risk_skipped",
    "The non-life capital covers the reserve only. Premium risk needs three past loss ratios and a premium: "
    "from `payments` and `exposure`, or `loss_ratios` and `premium` under [solvency.non_life].",
    "Le capital non-vie ne couvre que le risque de réserve. Le risque de prime demande trois S/P passés et des "
    "cotisations : tirés de `payments` et `exposure`, ou `loss_ratios` et `premium` sous [solvency.non_life].",
)
CAPITAL_SKIPPED = Notice(
    "capital_skipped",
    "Rates and shocks are published, but no capital. It needs `daily_benefit` and `annual_annuity` in the "
    "claims, and either `incapacity` and `passage` under [tables] or an [experience] section.",
    "Les taux et les chocs sont publiés, mais pas le capital. Il faut `daily_benefit` et `annual_annuity` dans "
    "les sinistres, et soit `incapacity` et `passage` sous [tables], soit une section [experience].",
)
COUNTS_SHOCKED = Notice(
    "counts_shocked",
    'With `shock_on = "counts"`, those who no longer recover stay in the table to month 36 and dilute its rates '
    "of passage: old claims can have a negative capital. Use it for comparison only; the standard formula "
    "shocks rates.",
    'Avec `shock_on = "counts"`, ceux qui ne reprennent plus restent dans la table jusqu\'au mois 36 et diluent '
    "ses taux de passage : un sinistre ancien peut avoir un capital négatif. À réserver aux comparaisons : la "
    "formule standard choque les taux.",
)
NO_CLAIM_IN_INCAPACITY = Notice(
    "no_claim_in_incapacity",
    "No claim is in incapacity on the valuation date, so the shocks on leaving it give no capital.",
    "Aucun sinistre n'est en incapacité à la date d'inventaire : les chocs sur ses sorties ne "
    "donnent aucun capital.",
)
SHOCKS_NOT_VALIDATED = Notice(
    "shocks_not_validated",
    "No past year end had enough history for a process error, so the whole shocks are not back-tested.",
    "Aucun inventaire passé n'avait assez d'historique pour une erreur de processus : les chocs "
    "complets ne sont pas testés a posteriori.",
)


def no_exits(cells: Text) -> Notice:
    return Notice(
        "no_exits",
        f"No exit is observed for {cells.en}. The rate, its error and its shock are set to zero.",
        f"Aucune sortie n'est observée pour {cells.fr}. Le taux, son erreur et son choc sont mis à zéro.",
    )


def days_not_observed(unseen: int, first: int) -> Notice:
    return Notice(
        "days_not_observed",
        f"Nobody is at risk on {unseen} days of the three years of incapacity, the first being day "
        f"{first}. The annual rates cover the other days only.",
        f"Aucun sinistre n'est exposé sur {unseen} jours des trois ans d'incapacité, le premier "
        f"étant le jour {first}. Les taux annuels ne portent que sur les autres jours.",
    )


def history_uneven(years: str) -> Notice:
    return Notice(
        "history_uneven",
        f"The number of claims present jumps between successive years ({years}). A year with incomplete "
        "records passes for a change of rates, and distorts the shocks: see "
        "`solvency_yearly_rates`, and list such years in `excluded_years`.",
        f"Le nombre de sinistres présents varie brusquement d'une année à l'autre ({years}). Une année "
        "incomplète passe pour une variation des taux et fausse les chocs : consultez "
        "`solvency_yearly_rates` et inscrivez ces années dans `excluded_years`.",
    )


def short_history(cells: Text) -> Notice:
    return Notice(
        "short_history",
        f"Fewer than two yearly changes are observed for {cells.en}, so there is no process error: "
        "the shock is the estimation shock alone, and is too low.",
        f"Moins de deux variations annuelles sont observées pour {cells.fr} : faute d'erreur de "
        "processus, le choc se réduit à l'erreur d'estimation et il est sous-estimé.",
    )


def few_exits(cells: Text, fewest: int) -> Notice:
    return Notice(
        "few_exits",
        f"There are fewer than {fewest} events a year for {cells.en}. The yearly changes are "
        "mostly chance, and the calibrated shock can be far too large: prefer the standard formula.",
        f"Il y a moins de {fewest} événements par an pour {cells.fr}. Les variations annuelles "
        "tiennent surtout du hasard et le choc calibré peut être très excessif : préférez la formule "
        "standard.",
    )


def year_without_exits(cells: Text, years: str) -> Notice:
    return Notice(
        "year_without_exits",
        f"Nothing is observed in {years} for {cells.en}. The fall to zero counts as a yearly change; a "
        "rise from zero cannot. If the records are incomplete, list the year in excluded_years.",
        f"Rien n'est observé en {years} pour {cells.fr}. La chute à zéro compte comme une variation, "
        "pas la remontée. Si les données sont incomplètes, inscrivez l'année dans excluded_years.",
    )


def shock_capped(cells: Text) -> Notice:
    return Notice(
        "shock_capped",
        f"The shocked rate would leave [0, 1] for {cells.en}. It is held at the bound, and the "
        "shock is the change that reaches it.",
        f"Le taux choqué sortirait de [0, 1] pour {cells.fr}. Il est ramené à la borne, et le choc "
        "est la variation qui l'atteint.",
    )


def shock_favourable(cells: Text) -> Notice:
    return Notice(
        "shock_favourable",
        f"The past trend outweighs the uncertainty for {cells.en}, so the shock is in the "
        "insurer's favour and lowers the calibrated capital. Unless that trend can last, set "
        '`trend = "adverse"`.',
        f"La tendance passée l'emporte sur l'incertitude pour {cells.fr} : le choc est favorable à "
        "l'assureur et réduit le capital calibré. Sauf si cette tendance peut durer, indiquez "
        '`trend = "adverse"`.',
    )


def surface_thin(count: int, total: int, bands: str) -> Notice:
    return Notice(
        "surface_thin",
        f"{count} of the {total} shocks by age (bands {bands}) have no exit (zero shock), too short "
        "a history (estimation shock alone) or a shocked rate held in [0, 1]. Wider age_bands steady them.",
        f"{count} des {total} chocs par âge (tranches {bands}) n'ont aucune sortie (choc nul), un "
        "historique trop court (erreur d'estimation seule) ou un taux choqué ramené dans [0, 1]. Des "
        "tranches plus larges (age_bands) les stabilisent.",
    )


def shocks_exceeded(breaches: int, count: int) -> Notice:
    return Notice(
        "shocks_exceeded",
        f"The next year's rate went beyond the shocked rate in {breaches} of {count} past cases; one in "
        "200 is expected. The calibrated shocks look too low. Pooling two years, a short history and a "
        "favourable trend can each lower them: compare with `prudent_shock` in `solvency_shocks`.",
        f"Le taux de l'année suivante a dépassé le taux choqué dans {breaches} cas passés sur {count}, "
        "pour un sur 200 attendu. Les chocs calibrés semblent trop faibles. Le lissage sur deux ans, "
        "un historique court ou une tendance favorable les réduisent : comparez avec `prudent_shock` "
        "dans `solvency_shocks`.",
    )


def negative_recoveries(negative: int) -> Notice:
    return Notice(
        "negative_recoveries",
        f"The tables imply negative recoveries in {negative} cells, where the count rises or passages "
        "exceed exits. Those recoveries are not shocked.",
        f"Les tables donnent des reprises négatives dans {negative} cases, où l'effectif remonte ou les "
        "passages dépassent les sorties. Ces reprises ne sont pas choquées.",
    )


def stressed_rate_capped(counts: str) -> Notice:
    return Notice(
        "stressed_rate_capped",
        f"The shocked monthly exit rate would pass 1 in some cells ({counts}), as is usual in month "
        "36. It is held at 1, recoveries giving way to passages.",
        f"Le taux de sortie mensuel choqué dépasserait 1 dans certaines cases ({counts}), ce qui est "
        "courant au mois 36. Il est ramené à 1, les reprises cédant la place aux passages.",
    )


def annuities_not_shocked(most: float) -> Notice:
    return Notice(
        "annuities_not_shocked",
        "The standard formula also lowers recoveries from invalidity, but the table does not tell them from "
        f"deaths and is not shocked. Were every exit a recovery, the capital would be "
        f"{format_value(most, 'amount')} higher. Give their share as `invalidity_recovery_share`.",
        "La formule standard réduit aussi les reprises des invalides, mais la table ne les distingue pas des "
        "décès et n'est pas choquée. Si toute sortie était une reprise, le capital serait supérieur de "
        f"{format_value(most, 'amount', 'fr')}. Indiquez leur part dans `invalidity_recovery_share`.",
    )


def best_estimate_at_flat_rate(rate: float) -> Notice:
    return Notice(
        "best_estimate_at_flat_rate",
        "There is no `curve` under [tables]: the best estimate and the capital are discounted at the `rate` of "
        f"[reserves], {format_value(rate, 'share')}.",
        "Il n'y a pas de `curve` sous [tables] : la meilleure estimation et le capital sont actualisés au taux "
        f"`rate` de [reserves], {format_value(rate, 'share', 'fr')}.",
    )


CAPITAL_BEFORE_SHARES = Notice(
    "capital_before_shares",
    "Some claims are co-insured or reinsured. The best estimate and the capital here are at 100%, before those shares.",
    "Des sinistres sont coassurés ou réassurés. La meilleure estimation et le capital sont ici à 100 %, avant partage.",
)


def capital_negative(approach: str) -> Notice:
    return Notice(
        "capital_negative",
        f"The shocks of `{approach}` lower the best estimate. Its negative capital is shown as it is, and "
        "counts as zero in the risk margin and the basic SCR.",
        f"Les chocs de `{approach}` diminuent la meilleure estimation. Son capital négatif est affiché tel quel "
        "et compte pour zéro dans la marge de risque et le SCR de base.",
    )
