"""What the care study tells its reader, in both languages."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.care.outputs import LAW_LABELS, SEX_LABELS


def subject(law: str, sex: str | None = None) -> Text:
    """A law's name, with the sex if it has one."""
    name = LAW_LABELS[law]
    if sex is None:
        return name
    return Text(f"{name.en}, {SEX_LABELS[sex].en.lower()}", f"{name.fr}, {SEX_LABELS[sex].fr.lower()}")


def about(what: Text, notice: Notice) -> Notice:
    """The same notice, starting with what it concerns."""
    return replace(
        notice,
        en=f"{what.en}: {notice.en[0].lower()}{notice.en[1:]}",
        fr=f"{what.fr} : {notice.fr[0].lower()}{notice.fr[1:]}",
    )


def together(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """One notice for each cause: those from `about` that say the same of several laws are joined."""
    causes: dict[tuple[str, str], list[Notice]] = {}
    for notice in notices:
        causes.setdefault((notice.code, notice.en.partition(": ")[2] or notice.en), []).append(notice)
    return tuple(
        replace(
            last,
            en="; ".join([*(notice.en.partition(": ")[0] for notice in others), last.en]),
            fr=" ; ".join([*(notice.fr.partition(" : ")[0] for notice in others), last.fr]),
        )
        for *others, last in causes.values()
    )


def _with(what: Text, en: str, fr: str) -> Text:
    return Text(f"{what.en} ({en})", f"{what.fr} ({fr})")


def _counted(count: float) -> Text:
    return Text(format_value(count, "count"), format_value(count, "count", "fr"))


def _share(share: float) -> Text:
    return Text(format_value(share, "share"), format_value(share, "share", "fr"))


def not_estimated(law: str, events: float, needed: int) -> Notice:
    count = _counted(events)
    if events >= needed:
        why = Text(
            f"Not estimated: its {count.en} events do not fall on five ages in a row with enough data.",
            f"Loi non estimée : ses {count.fr} événements ne couvrent pas cinq âges consécutifs assez fournis.",
        )
    else:
        why = Text(
            f"Not estimated: the data holds {count.en} events, and `min_events` asks for {needed}.",
            f"Loi non estimée : les données comptent {count.fr} événements, et `min_events` en exige {needed}.",
        )
    return about(subject(law), Notice("care_not_estimated", why.en, why.fr))


def sexes_pooled(law: str, sex: str, events: float) -> Notice:
    notice = Notice(
        "care_class_pooled",
        "Too little data for a law of their own, so both sexes are pooled to estimate it.",
        "Trop peu de données pour une loi propre ; les deux sexes sont regroupés pour l'estimer.",
    )
    return about(_with(subject(law, sex), f"{events:g} events", f"{events:g} événements"), notice)


def no_staying_law(deaths: float, late_deaths: float, needed: int) -> Notice:
    notice = Notice(
        "care_not_estimated",
        f"Not estimated: of {deaths:g} deaths in care, {late_deaths:g} fall in the last reliable years. The law "
        f"needs {needed} there (`min_events`), and `min_exposure` years of exposure in the last one.",
        f"Loi non estimée : sur {deaths:g} décès en dépendance, {late_deaths:g} tombent dans les dernières années "
        f"fiables. Il en faut {needed} (`min_events`), et `min_exposure` années d'exposition dans la dernière.",
    )
    return about(subject("care_death"), notice)


def tail_sexes_pooled(sex: str, needed: int) -> Notice:
    notice = Notice(
        "care_class_pooled",
        f"Fewer than {needed} deaths fall in the last two reliable years, so both sexes are pooled for the "
        "law of the later years.",
        f"Moins de {needed} décès surviennent dans les deux dernières années fiables ; les deux sexes sont "
        "regroupés pour la loi des années suivantes.",
    )
    return about(subject("care_death", sex), notice)


FOR_MULTIPLES = Text("their multiples of the reference table", "leurs multiples de la table de référence")
FOR_CURVES = Text("the survival curves", "les courbes de maintien")


def classes_pooled(sex: str, use: Text, classes: Sequence[str], needed: int) -> Notice:
    notice = Notice(
        "care_class_pooled",
        f"Entry-age classes with fewer than {needed} deaths are pooled for {use.en}.",
        f"Les classes d'âge à l'entrée de moins de {needed} décès sont regroupées pour {use.fr}.",
    )
    names = ", ".join(classes)
    kept = ("one class", "une seule classe") if len(classes) == 1 else (names, names)
    return about(_with(subject("care_death", sex), *kept), notice)


def thin(law: str, sex: str, events: float, first: int, last: int) -> Notice:
    notice = Notice(
        "care_thin_data",
        "The law rests on few events, and at other ages it is an extrapolation.",
        "La loi repose sur peu d'événements ; aux autres âges, elle est extrapolée.",
    )
    detail = f"{events:g} events at ages {first} to {last}", f"{events:g} événements de {first} à {last} ans"
    return about(_with(subject(law, sex), *detail), notice)


def held_level(age: int) -> Notice:
    return Notice(
        "care_extension_level",
        f"No rising curve fits the data, so beyond age {age} the rate stays level.",
        f"Aucune courbe croissante ne s'ajuste aux données ; au-delà de {age} ans, le taux reste constant.",
    )


def fewer_reliable_years(years: int, asked: int) -> Notice:
    notice = Notice(
        "care_reliable_years",
        f"Too little is observed as late as year {asked}, so the reference table takes over after year {years}.",
        f"Les données sont trop rares à l'année {asked} ; la table de référence prend le relais "
        f"après l'année {years}.",
    )
    return about(subject("care_death"), notice)


def later_years_misfit(sex: str, years: int, ratio: float) -> Notice:
    notice = Notice(
        "care_later_years_misfit",
        f"After year {years} in care, the deaths seen are too far from those that the law expects to be chance. "
        "If those years are well recorded, raise `reliable_years` or try the other `later_years`.",
        f"Après l'année {years} de dépendance, l'écart entre décès observés et attendus dépasse le hasard. "
        "Si ces années sont bien renseignées, augmentez `reliable_years` ou essayez l'autre `later_years`.",
    )
    share = _share(ratio)
    return about(
        _with(subject("care_death", sex), f"{share.en} of expected", f"{share.fr} de l'attendu"), notice
    )


def few_early_deaths(year: int, before: float, after: float) -> Notice:
    low, high = _share(before), _share(after)
    return Notice(
        "care_early_deaths_missing",
        f"Healthy deaths are {low.en} of the reference table up to {year}, and {high.en} afterwards. If the extract "
        f"leaves out the lives that ended by then, the rates are too low: set `window_start = {year + 1}-01-01`.",
        f"Les décès des autonomes valent {low.fr} de la table de référence jusqu'en {year}, et {high.fr} ensuite. Si "
        f"l'extraction omet les vies déjà sorties, les taux sont trop bas : fixez `window_start = {year + 1}-01-01`.",
    )


def few_late_deaths(year: int, before: float, after: float) -> Notice:
    high, low = _share(before), _share(after)
    return Notice(
        "care_late_deaths_missing",
        f"Healthy deaths are {high.en} of the reference table up to {year}, and {low.en} afterwards. If the extract "
        "stops before `as_of`, or deaths are reported late, the rates are too low: bring `as_of` back, or get a "
        "later extract.",
        f"Les décès des autonomes valent {high.fr} de la table de référence jusqu'en {year}, et {low.fr} ensuite. Si "
        "l'extraction s'arrête avant `as_of`, ou si les décès sont déclarés tard, les taux sont trop bas : reculez "
        "`as_of`, ou prenez une extraction plus récente.",
    )


def implausible_old_ages(sex: str, age: int, peak: int) -> Notice:
    notice = Notice(
        "care_implausible_mortality",
        "The rate falls with age, or ends far from the reference table, and the extension carries that to age 110. "
        "Deaths or ends of cover may be unreported at older ages; `mortality_ages` stops the graduation before them.",
        "Le taux baisse avec l'âge, ou finit loin de la table de référence, et le prolongement le reporte jusqu'à "
        "110 ans. Des décès ou des sorties manquent peut-être aux âges élevés ; `mortality_ages` arrête le lissage "
        "avant eux.",
    )
    detail = f"graduated to age {age}, highest at {peak}", f"lissée jusqu'à {age} ans, maximale à {peak} ans"
    return about(_with(subject("healthy_death", sex), *detail), notice)


def no_cox_model(reason: str) -> Notice:
    return Notice(
        "care_no_cox_model",
        f"The Cox model of mortality in care is left out. {reason}",
        "Le modèle de Cox de la mortalité en dépendance est omis : les données ne permettent pas de l'ajuster.",
    )


NO_REFERENCE = Notice(
    "care_no_reference",
    "[tables] lacks `mortality_male` or `mortality_female`: healthy mortality is extended by Gompertz-Makeham "
    "and Thatcher, and there is no actual over expected and no law for the later years in care.",
    "Il manque `mortality_male` ou `mortality_female` dans [tables] : la mortalité des autonomes est prolongée "
    "par Gompertz-Makeham et Thatcher, sans rapport observé sur attendu ni loi des dernières années de dépendance.",
)
NO_LAWS = Notice(
    "care_no_reserves",
    "No reserve or premium is computed from experience: that takes all three laws, and the mortality tables.",
    "Aucune provision ni prime d'expérience n'est calculée : il faut les trois lois et les tables de mortalité.",
)
ZERO_RATE = Notice(
    "care_rate_zero",
    "The technical rate of `[care]` is 0, so its reserves and premiums are not discounted. Set `rate` there if "
    "that is not intended: the rate of `[reserves]` does not apply to long-term care.",
    "Le taux technique de `[care]` est nul : ses provisions et ses primes ne sont pas actualisées. Renseignez-y "
    "`rate` si ce n'est pas voulu : le taux de `[reserves]` ne s'applique pas à la dépendance.",
)
NO_PRC = Notice(
    "care_no_prc",
    "Without incidence and healthy mortality, only the members in care are valued: there is no PRC or premium.",
    "Sans incidence ni mortalité des autonomes, seuls les dépendants sont provisionnés : ni PRC ni prime.",
)
NOBODY_IN_FORCE = Notice(
    "care_nobody_in_force",
    "Every life has died or lapsed by the valuation date, so the reserves are zero. Laws and premiums stand. "
    "If an end date is only the last news of a member still covered, its `end_reason` should be `in_force`.",
    "Tous les assurés sont décédés ou sortis à la date d'inventaire : les provisions sont nulles. "
    "Les lois et les primes restent valables. Si une date de fin n'est que celle des dernières nouvelles d'un "
    "assuré encore couvert, son `end_reason` doit être `in_force`.",
)
NOBODY_IN_CARE = Notice(
    "care_nobody_in_care",
    "Members have entered care, but none is in care at the valuation date, so the PSC is zero. If the extract "
    "leaves out the annuities in payment, or ends their cover on entry into care, both reserves are too low.",
    "Des assurés sont entrés en dépendance, mais aucun n'est dépendant à la date d'inventaire : la PSC est nulle. "
    "Si l'extraction omet les rentes en cours, ou clôt leur garantie à l'entrée en dépendance, les deux provisions "
    "sont trop basses.",
)
NO_ANNUITY = Notice(
    "care_no_reserves",
    "No member in force has an `annual_annuity`, so no reserve is computed. Map the column or give it a default.",
    "Aucun assuré en cours n'a de rente (`annual_annuity`) : aucune provision n'est calculée. "
    "Associez la colonne ou donnez-lui une valeur par défaut.",
)
NO_PREMIUM = Notice(
    "care_no_prc",
    "No healthy member has an `annual_premium`, so only the members in care are valued: the PRC is missing.",
    "Aucun assuré autonome n'a de cotisation (`annual_premium`) : seuls les dépendants sont provisionnés, "
    "la PRC manque.",
)


def amounts_filled(column: str, members: int, mean: float) -> Notice:
    count = _counted(members)
    return Notice(
        "care_amounts_estimated",
        f"{count.en} members in force have no `{column}`; they take the others' mean, {format_value(mean, 'amount')}.",
        f"{count.fr} assurés en cours n'ont pas de `{column}` ; ils reçoivent la moyenne des autres, "
        f"{format_value(mean, 'amount', 'fr')}.",
    )


def very_old(members: int) -> Notice:
    count = _counted(members)
    return Notice(
        "care_very_old_members",
        f"{count.en} members in force are over 110 and are valued with the laws of age 110. "
        "Check for unreported deaths.",
        f"{count.fr} assurés en cours ont plus de 110 ans et sont évalués avec les lois de 110 ans. "
        "Recherchez des décès non déclarés.",
    )


def resamples_failed(failed: int, asked: int) -> Notice:
    return Notice(
        "care_resamples_failed",
        f"{failed} of {asked} resamples were too thin to graduate and are left out, so the range is too narrow.",
        f"{failed} rééchantillons sur {asked}, trop peu fournis pour être lissés, sont écartés : "
        "la fourchette est trop étroite.",
    )
