"""The study's warnings, in the order of its work: extracts, triangles, methods, back-test, booking."""

from collections.abc import Iterable
from datetime import date

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice


def settings_unused(changed: Iterable[str]) -> Notice:
    keys = ", ".join(f"`{key}`" for key in changed)
    return Notice(
        "settings_unused",
        f"{keys} under [late_claims] had no effect, for want of claims with report dates and payments. A "
        "triangle read from a file takes its own choices, under [[late_claims.triangles]].",
        f"{keys} sous [late_claims] : sans effet, faute de sinistres avec dates de déclaration et de règlements. "
        "Un triangle lu dans un fichier prend ses propres choix, sous [[late_claims.triangles]].",
    )


def negative_total(count: int) -> Notice:
    return Notice(
        "negative_total",
        f"{count} claim(s) whose payments add up to less than zero are set aside (late_claims_set_aside).",
        f"{count} sinistre(s) au total réglé négatif sont écartés (late_claims_set_aside).",
    )


def no_report_date(count: int) -> Notice:
    return Notice(
        "no_report_date",
        f"{count} claim(s) have neither a report date nor a payment, and are left out of this study.",
        f"{count} sinistre(s) sans date de déclaration ni règlement sont hors de cette étude.",
    )


def invalids_left_out(count: int) -> Notice:
    return Notice(
        "invalids_left_out",
        f"{count} invalid(s) taken over have no payment of incapacity, and are left out of this study.",
        f"{count} invalide(s) repris, sans règlement d'incapacité, sont hors de cette étude.",
    )


def other_guarantee(paid: float) -> Notice:
    return Notice(
        "other_guarantee",
        f"Payments of {format_value(paid, 'amount')} are for a guarantee not listed in "
        "`guarantees`: the triangles' RBNS and IBNR leave it out. [reserves] values annuities on its tables.",
        f"{format_value(paid, 'amount', 'fr')} de règlements relèvent d'une garantie absente de "
        "`guarantees` : le RBNS et l'IBNR des triangles l'ignorent. [reserves] évalue les rentes sur ses tables.",
    )


def payments_start_late(first: date, earlier: int) -> Notice:
    return Notice(
        "payments_start_late",
        f"Payments start on {first:%Y-%m-%d}, over a year after {earlier} claim(s) were reported. If earlier "
        "payments are missing, the factors are too high: set `first_origin` to a period that they cover.",
        f"Les règlements commencent le {first:%d/%m/%Y}, plus d'un an après la déclaration de {earlier} "
        "sinistre(s). S'il manque les précédents, les facteurs sont trop élevés : fixez `first_origin` à une "
        "période qu'ils couvrent.",
    )


def few_open_claims(now: int, before: int) -> Notice:
    return Notice(
        "few_open_claims",
        f"{now} claim(s) are open, against {before} a year earlier. Unless the portfolio is in run-off, the "
        "extract lacks open claims: the individual model then reserves too little, and the back-test misleads.",
        f"{now} sinistre(s) sont en cours, contre {before} un an plus tôt. Sauf portefeuille en extinction, il "
        "manque des sinistres en cours : le modèle individuel provisionne alors trop peu, et le back-test trompe.",
    )


def exposure_to_date(name: str) -> Notice:
    return Notice(
        "exposure_to_date",
        f"The last `{name}` seems to stop at `as_of`. A row must cover its whole period, or the methods that "
        "use it reserve too little: give the figure for the whole period, or give rows by month.",
        f"La dernière valeur de `{name}` semble s'arrêter à `as_of`. Une ligne doit couvrir toute sa période, "
        "sinon les méthodes qui l'utilisent provisionnent trop peu : donnez la période entière, ou des mois.",
    )


def large_threshold_skipped(large_by: str, least_values: int) -> Notice:
    return Notice(
        "large_threshold_skipped",
        f"No threshold can be proposed, so large claims are not separated: it takes {least_values} "
        f"values of `{large_by}` that vary in their top tenth. Give `large_threshold` as a "
        "number.",
        f"Aucun seuil ne peut être proposé, les graves ne sont pas isolés : il faut {least_values} "
        f"valeurs de `{large_by}` qui varient dans leur dernier décile. Donnez "
        "`large_threshold` en nombre.",
    )


def about_triangle(name: str, notices: Iterable[Notice]) -> list[Notice]:
    """The same warnings, each saying which triangle it is about."""
    return [
        Notice(each.code, f"Triangle `{name}`: {each.en}", f"Triangle `{name}` : {each.fr}")
        for each in notices
    ]


def origin_left_out(origins: Iterable[str]) -> Notice:
    names = ", ".join(origins)
    return Notice(
        "origin_left_out",
        f"Origin(s) {names} have no filled cell and get no reserve. Write 0 where nothing was recorded.",
        f"Survenance(s) {names} sans cellule remplie, donc sans provision. Écrivez 0 si rien n'est "
        "enregistré.",
    )


def missing_increments(holes: int) -> Notice:
    return Notice(
        "missing_increments",
        f"{holes} increment(s) before the latest diagonal are blank. Their Chain-Ladder "
        "estimate is counted in the latest amount. Write 0 where nothing was recorded.",
        f"{holes} incrément(s) vides avant la dernière diagonale : leur estimation Chain-Ladder "
        "entre dans le dernier cumul. Écrivez 0 si rien n'est enregistré.",
    )


def uneven_diagonal(origins: Iterable[str]) -> Notice:
    names = ", ".join(origins)
    return Notice(
        "uneven_diagonal",
        f"Origin(s) {names} stop short of the latest diagonal, and are projected from their last "
        "filled cell. If origins and ages are not of one length, the one-year error and the "
        "calendar test do not apply.",
        f"Survenance(s) {names} en retrait de la dernière diagonale, projetée(s) depuis leur "
        "dernière cellule. Si survenances et développements n'ont pas le même pas, l'erreur à un "
        "an et le test calendaire ne valent pas.",
    )


def partial_first_period(start: date) -> Notice:
    return Notice(
        "partial_first_period",
        "`first_origin` falls inside an origin period, which then seems to develop late. Set it to "
        f"{start}, or to the start of the next period.",
        "`first_origin` tombe au milieu d'une période de survenance, qui paraît alors se développer "
        f"tard. Fixez-la au {start:%d/%m/%Y}, ou au début de la période suivante.",
    )


def partial_last_period(origin: str, occurred_share: float) -> Notice:
    share = 100 * occurred_share
    return Notice(
        "partial_last_period",
        f"The last period is partial: {origin} counts for {share:.0f}% of a whole one. Every age is "
        "measured at the same point of its period, and only claims that have occurred are reserved.",
        f"La dernière période est partielle : {origin} compte pour {share:.0f} % d'une période. "
        "Chaque développement est mesuré au même point de sa période, et seuls les sinistres "
        "survenus sont provisionnés.",
    )


STILL_DEVELOPING = Notice(
    "still_developing",
    "The oldest origin is not seen to have run off, and no `tail` applies: the reserve stops "
    "at the last age observed, and may be too low.",
    "La plus ancienne survenance n'est pas liquidée et aucune queue (`tail`) ne s'applique : "
    "la provision s'arrête au dernier développement observé, et peut être trop faible.",
)


CALENDAR_EFFECT = Notice(
    "calendar_effect",
    "Whole diagonals develop faster or slower than others, against Chain-Ladder's assumption.",
    "Des diagonales entières se développent plus ou moins vite que les autres, contre l'hypothèse de "
    "Chain-Ladder.",
)


CORRELATED_FACTORS = Notice(
    "correlated_factors",
    "Successive development factors are correlated, against Chain-Ladder's assumption.",
    "Les facteurs de développement successifs sont corrélés, contre l'hypothèse de Chain-Ladder.",
)


def missing_cells(holes: int) -> Notice:
    return Notice(
        "missing_cells",
        f"{holes} cell(s) before the latest diagonal are missing; the ratios that need them are left out.",
        f"{holes} cellule(s) manquent avant la dernière diagonale ; les ratios concernés sont écartés.",
    )


def zero_cells(cells: int) -> Notice:
    return Notice(
        "zero_cells",
        f"{cells} ratio(s) start from a zero or negative cell: they count in the factors, and are "
        "left out of Mack's variances.",
        f"{cells} ratio(s) partent d'une cellule nulle ou négative : ils comptent dans les facteurs, "
        "mais pas dans les variances de Mack.",
    )


def factor_without_volume(steps: int) -> Notice:
    return Notice(
        "factor_without_volume",
        f"{steps} step(s) have nothing to start from, so their factor is 1 and the reserve may be low.",
        f"{steps} pas sans volume de départ : leur facteur vaut 1 et la provision peut être trop faible.",
    )


VARIANCE_NOT_ESTIMATED = Notice(
    "variance_not_estimated",
    "The first step has fewer than two usable ratios, so its variance is taken as zero and the "
    "standard errors are too low.",
    "Le premier pas a moins de deux ratios utilisables : sa variance est prise nulle et les "
    "erreurs types sont sous-estimées.",
)


TAIL_NOT_FITTED = Notice(
    "tail_not_fitted",
    "The factors do not decay towards 1, so no tail was fitted. Give `tail` as a number.",
    "Les facteurs ne décroissent pas vers 1 : aucune queue n'est ajustée. Donnez `tail` en nombre.",
)


def origin_without_amount(origins: Iterable[str]) -> Notice:
    names = ", ".join(origins)
    return Notice(
        "origin_without_amount",
        f"Nothing is recorded yet for origin(s) {names}, so Chain-Ladder reserves nothing there.",
        f"Rien n'est encore enregistré pour la ou les survenances {names} : Chain-Ladder n'y provisionne rien.",
    )


def factor_from_little(age: int) -> Notice:
    return Notice(
        "factor_from_little",
        f"Much of the reserve comes from factors that rest on very little, chiefly that of age {age}. Check "
        "the oldest origins for stray claims; set `first_origin`, or `excluded_ratios`.",
        "Une bonne part de la provision vient de facteurs estimés sur très peu, surtout celui du "
        f"développement {age}. Cherchez des sinistres isolés dans les plus anciennes survenances ; fixez "
        "`first_origin` ou `excluded_ratios`.",
    )


BORNHUETTER_FERGUSON_SKIPPED = Notice(
    "bornhuetter_ferguson_skipped",
    "Bornhuetter-Ferguson is skipped: it needs exposure data with a `prior_ultimate` or a "
    "`premium`, up to the latest origin.",
    "Bornhuetter-Ferguson est écarté : il lui faut une charge a priori (`prior_ultimate`) ou des "
    "cotisations (`premium`), jusqu'à la dernière survenance.",
)


def loss_ratio_estimated(loss_ratio: float) -> Notice:
    return Notice(
        "loss_ratio_estimated",
        "No `loss_ratio` is set, so Bornhuetter-Ferguson uses the triangle's own, "
        f"{loss_ratio:.1%} (Cape Cod).",
        "Sans `loss_ratio`, Bornhuetter-Ferguson retient le S/P du triangle, "
        f"{100 * loss_ratio:.0f} % (Cape Cod).",
    )


def prior_incomplete(lacking: int) -> Notice:
    return Notice(
        "prior_incomplete",
        f"{lacking} origin(s) have no prior ultimate or premium; Bornhuetter-Ferguson takes "
        "Chain-Ladder's there.",
        f"{lacking} survenance(s) sans a priori ni cotisations : Bornhuetter-Ferguson y reprend "
        "Chain-Ladder.",
    )


def schnieper_skipped(has_new_claims: bool) -> Notice:
    needs = Text("`new_claims_path` and `exposure`", "`new_claims_path` et `exposure`")
    if has_new_claims:
        needs = Text(
            "exposure (the `exposure` extract, `lives`, or premium with `premium_per_head`)",
            "une exposition (extraction `exposure`, `lives`, ou cotisations et `premium_per_head`)",
        )
    return Notice(
        "schnieper_skipped",
        f"Schnieper is skipped: it needs {needs.en}, up to the latest origin.",
        f"Schnieper est écarté : il lui faut {needs.fr}, jusqu'à la dernière survenance.",
    )


def exposure_incomplete(lacking: int) -> Notice:
    return Notice(
        "exposure_incomplete",
        f"{lacking} origin(s) have no exposure; Schnieper gives them that of the next origin.",
        f"{lacking} survenance(s) sans exposition : Schnieper leur prête celle de la suivante.",
    )


BOOTSTRAP_SKIPPED = Notice(
    "bootstrap_skipped",
    "The bootstrap is skipped: it needs at least three origins, and more non-zero cells than parameters.",
    "Le bootstrap est écarté : il lui faut trois survenances, et plus de cellules non "
    "nulles que de paramètres.",
)


BOOTSTRAP_UNSTABLE = Notice(
    "bootstrap_unstable",
    "The bootstrap's mean is more than 10% from Chain-Ladder: early cells are too small or "
    "erratic for it. Prefer Mack's range, or a coarser grain.",
    "La moyenne du bootstrap s'écarte de plus de 10 % de Chain-Ladder : les premières cellules "
    "sont trop petites ou erratiques. Préférez l'intervalle de Mack, ou un pas plus large.",
)


def individual_skipped(
    valuation: date, months: int, paid: int, earlier: int, least_months: int, least_claims: int
) -> Notice:
    return Notice(
        "individual_skipped",
        f"The individual model is skipped at {valuation}: it needs {least_months} months of history "
        f"and {least_claims} claims with a payment ({least_claims // 4} of them reported {least_months // 2} "
        f"months earlier), and has {months} months and {paid} claims ({earlier}).",
        f"Le modèle individuel est écarté au {valuation:%d/%m/%Y} : il lui faut {least_months} mois "
        f"d'historique et {least_claims} sinistres réglés (dont {least_claims // 4} déclarés {least_months // 2} "
        f"mois plus tôt) ; il a {months} mois et {paid} sinistres ({earlier}).",
    )


INDIVIDUAL_WITHOUT_EXPOSURE = Notice(
    "individual_without_exposure",
    "No exposure covers the last two years, so the individual model draws late claims from the "
    "trend of reported counts. It will not see a sudden change in the size of the portfolio.",
    "Aucune exposition ne couvre les deux dernières années : le modèle individuel déduit les tardifs "
    "de la tendance des déclarations, et ne verra pas un changement brusque de taille du portefeuille.",
)


def individual_blank_benefits(blank: int) -> Notice:
    return Notice(
        "individual_blank_benefits",
        f"{blank} claim(s) have no daily benefit, or one far too small for their payments; the individual "
        "model starts them from the median one.",
        f"{blank} sinistre(s) sans indemnité journalière, ou bien trop faible pour leurs règlements : le "
        "modèle individuel part de l'indemnité médiane.",
    )


def individual_short_history(chained_share: float) -> Notice:
    return Notice(
        "individual_short_history",
        f"History is short for claims this long: {chained_share:.0%} of what the individual model "
        "learns from is itself projected. Its tail is an extrapolation.",
        f"L'historique est court pour des sinistres aussi longs : {100 * chained_share:.0f} % de ce "
        "qu'apprend le modèle individuel est lui-même projeté. Sa queue est une extrapolation.",
    )


INDIVIDUAL_STILL_DEVELOPING = Notice(
    "individual_still_developing",
    "The oldest claims are still being paid. Beyond their duration the individual model has "
    "nothing to learn from, so its tail is a guess.",
    "Les sinistres les plus anciens sont encore réglés. Au-delà de leur durée, le modèle individuel "
    "n'a rien pour apprendre : sa queue est incertaine.",
)


def cutoff_not_before(day: date) -> Notice:
    return _cutoff_skipped(day, "a cutoff must come before `as_of`", "une coupure doit précéder `as_of`")


def cutoff_without_history(day: date, origins: int) -> Notice:
    return _cutoff_skipped(
        day, f"it needs {origins} origins of history", f"il faut {origins} survenances d'historique"
    )


def _cutoff_skipped(day: date, en: str, fr: str) -> Notice:
    return Notice(
        "cutoff_skipped",
        f"The back-test at {day} is skipped: {en}.",
        f"Le back-test au {day:%d/%m/%Y} est écarté : {fr}.",
    )


def booked_method_replaced(method: str) -> Notice:
    return Notice(
        "booked_method_replaced",
        f"The method to book, `{method}`, did not run; Chain-Ladder's reserve is booked.",
        f"La méthode à retenir, `{method}`, n'a pas tourné : Chain-Ladder est retenu.",
    )


def methods_disagree(name: Text, other: float, booked: float) -> Notice:
    return Notice(
        "methods_disagree",
        f"{name.en} reserves {format_value(other, 'amount')}, far from the booked "
        f"{format_value(booked, 'amount')}. Check that the extract holds every open claim.",
        f"{name.fr} provisionne {format_value(other, 'amount', 'fr')}, loin des "
        f"{format_value(booked, 'amount', 'fr')} retenus. Vérifiez que l'extraction "
        "contient tous les sinistres en cours.",
    )


def poor_backtest(error: float) -> Notice:
    return Notice(
        "poor_backtest",
        f"The booked method missed by {error:.0%} on average in the back-test. Review it before booking.",
        f"La méthode retenue s'écarte de {100 * error:.0f} % en moyenne au back-test. À "
        "revoir avant comptabilisation.",
    )


def closed_claims_missing(start: date) -> Notice:
    return Notice(
        "closed_claims_missing",
        f"The extract seems to leave out the claims closed before {start}. Earlier origins then hold only their "
        "long claims, which makes the factors and the reserve too high. Set `first_origin` to that day, or to the "
        "start of the next period.",
        f"L'extraction semble omettre les sinistres clos avant le {start:%d/%m/%Y}. Les survenances antérieures ne "
        "gardent alors que leurs sinistres longs, ce qui majore les facteurs et la provision. Fixez `first_origin` à "
        "cette date, ou au début de la période suivante.",
    )
