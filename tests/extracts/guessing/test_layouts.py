"""Each layout of one portfolio must load as that portfolio, with no line edited."""

from datetime import date

import pytest

from tests.extracts.guessing.delivering import (
    DAY,
    MONTH,
    assert_same,
    init,
    plain_claims,
    portfolio,
    reference_tables,
    table,
)
from tests.extracts.test_commands import call

CLAIMS = portfolio()


def coded(claim, codes):
    return dict(zip(("open", "recovered", "invalidity"), codes.split(";"), strict=True))[claim.reason]


def sas(day):
    return day and (day - date(1960, 1, 1)).days


LAYOUTS = {
    "short names": (
        "NUMSIN;DNAISS;DTDEBARR;DTFINARR;CDMOTFIN;MT_IJ_CTS;RTE_MENS",
        lambda c: (c.birth, c.start, c.end, coded(c, ";REP;INV"), round(100 * c.daily), c.annuity / 12),
        {"day": "%Y%m%d"},
    ),
    "SAS days and numbered codes": (
        "no_dos;dt_nais;dt_surv;dt_clot;dt_inval;cd_etat;ij;rente_an",
        lambda c: (*map(sas, (c.birth, c.start, c.closed, c.invalid)), coded(c, "1;9;2"), c.daily, c.annuity),
        {},
    ),
    "English": (
        "Claim Ref;DOB;Date of Disability;Claim Status;LTD Start Date;Date Closed;Monthly Benefit;Annuity p.a.",
        lambda c: (
            c.birth,
            c.start,
            coded(c, "STD;Closed;LTD"),
            c.invalid,
            c.closed,
            c.daily * MONTH,
            c.annuity,
        ),
        {"day": "%m/%d/%Y", "separator": ","},
    ),
    "DSN": (
        "Dossier;S21.G00.30.006;S21.G00.60.002;S21.G00.60.003;Fin arrêt;Issue;Montant (€/jour);Pension trimestrielle",
        lambda c: (
            c.birth,
            c.start - DAY,
            c.start + DAY,
            c.end,
            coded(c, ";Guérison;Cat. 2"),
            c.daily,
            c.annuity / 4,
        ),
        {"day": "%d%m%Y"},
    ),
    "one end for incapacity and passage": (
        "Réf. dossier;Né(e) le;Arrêt du;Au;Invalide depuis le;Prestation annuelle;Arrérage",
        lambda c: (c.birth, c.start, c.end, c.invalid, c.daily * 365.25, c.annuity / 4),
        {},
    ),
    "two columns of codes, and a day for a blank": (
        "ID_SINISTRE;DATE_NAISS_ASSURE;DATE_SURVENANCE_SIN;NATURE;STATUT;DT_EFFET_RENTE;DT_CLOTURE;PRESTATION;RENTE",
        lambda c: (
            *(c.birth, c.start, coded(c, "ITT;ITT;INV"), coded(c, "Ouvert;Clos;Ouvert"), c.invalid),
            *(c.closed or date(1900, 1, 1), c.daily * MONTH, c.annuity / 12),
        ),
        {},
    ),
    "closed long after the last paid day": (
        "Sinistre;Naissance;1er jour d'arrêt;Situation;Passage;Indemnisé jusqu'au;Clos le;IJ brute;Rente / an",
        lambda c: (
            *(c.birth, c.start, coded(c, "Incapacité;Terminé;Invalidité"), c.invalid, c.end),
            *(c.closed and c.closed + 30 * DAY, c.daily, c.annuity),
        ),
        {},
    ),
    "consonants, and six-digit dates": (
        "SNSTR;DT_NSS;DT_SRV;DT_SRT;MTF_SRT;IJ;RNT_ANN",
        lambda c: (c.birth, c.start, c.end, coded(c, "EC;R;I"), c.daily, c.annuity),
        {"day": "%y%m%d"},
    ),
    "a guarantee for a state, and no date of invalidity": (
        "NO_AFFAIRE;Naissance;Date 1er arrêt;Date de fin;Garantie;Catégorie d'invalidité;IJ;Rente théorique",
        lambda c: (c.birth, c.start, c.end, coded(c, "IJ;IJ;RENTE"), coded(c, ";;2"), c.daily, c.annuity),
        {},
    ),
    "a unit on each row": (
        "Sinistre;Naissance;Survenance;Sortie;Motif;IJ;Montant rente;Périodicité",
        lambda c: (
            *(c.birth, c.start, c.end, coded(c, "En cours;Reprise;Invalidité"), c.daily),
            *((c.annuity / 12, "M") if int(c.id) % 2 else (c.annuity / 4, "Trimestrielle")),
        ),
        {},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_loads_as_its_portfolio(tmp_path, name):
    headers, row, form = LAYOUTS[name]
    path = table(tmp_path / "in" / "export.csv", headers, [(c.id, *row(c)) for c in CLAIMS], **form)
    assert_same(init(tmp_path / "out", path.parent), CLAIMS)


def test_what_is_plain_is_not_marked(tmp_path):
    plain_claims(tmp_path / "sinistres.csv", CLAIMS)
    reference_tables(tmp_path)
    assert set(init(tmp_path).marks) == {"rate", "invalidity_end_age"}


def test_a_state_taken_for_the_exit_reason_is_marked(tmp_path):
    headers = "Sinistre;Naissance;Survenance;Date de sortie;État;IJ;Rente annuelle"
    written = init(tmp_path, "--claims", plain_claims(tmp_path / "a.csv", CLAIMS, headers))
    assert "a state" in written.marks["exit_reason"]
    assert_same(written, CLAIMS)


@pytest.mark.parametrize(
    ("header", "times", "ours", "doubt"),
    [
        ("Indemnité mensuelle", MONTH, "monthly_benefit", None),
        ("IJ mensuelle", MONTH, "monthly_benefit", None),
        ("IJ (centimes)", 100, "daily_benefit", None),
        ("Weekly benefit", 7, "annual_benefit", None),
        ("Prestation", 1, "daily_benefit", "the header gives no unit"),
        ("Prestation", MONTH, "monthly_benefit", "the header gives no unit"),
        ("Prestation", 365.25, "annual_benefit", "the header gives no unit"),
        ("IJ", MONTH, "monthly_benefit", "the header says euros a day"),
        ("IJ", 100, "daily_benefit", "suggests cents a day"),
        ("Prestation mensuelle", 1, "daily_benefit", "the header says euros a month"),
    ],
)
def test_a_unit_is_marked_unless_its_header_and_values_agree(tmp_path, header, times, ours, doubt):
    rows = [(c.birth, c.start, c.end, c.reason, c.daily * times, c.annuity) for c in CLAIMS]
    path = table(tmp_path / "a.csv", f"Naissance;Survenance;Sortie;exit_reason;{header};Rente annuelle", rows)
    written = init(tmp_path, "--claims", path)
    assert_same(written, CLAIMS)
    assert doubt in written.marks[ours] if doubt else ours not in written.marks
    assert "annual_annuity" not in written.marks


def test_what_was_paid_on_a_claim_is_not_its_benefit(tmp_path):
    rows = [(c.birth, c.start, c.end, c.reason, 1000.5) for c in CLAIMS]
    table(tmp_path / "a.csv", "Naissance;Survenance;Sortie;Motif;Montant réglé", rows)
    assert "not guessed" in init(tmp_path).marks["# daily_benefit"]


def test_amounts_that_no_unit_reconciles_are_marked(tmp_path):
    rows = [(c.birth, c.start, c.end, c.reason, c.daily * 1e6 + 0.5, c.annuity) for c in CLAIMS]
    path = table(tmp_path / "a.csv", "Naissance;Survenance;Sortie;exit_reason;IJ;Rente annuelle", rows)
    assert "outside the usual range" in "".join(init(tmp_path, "--claims", path).marks.values())


@pytest.mark.parametrize(
    "headers",
    [
        "N° sinistre;Date de paiement;Période du;au;Montant;Garantie",
        "Dossier;Payé le;Du;Au;Montant réglé;Type de prestation",
        "NUM_SIN;DT_REGLT;DEB_PER;FIN_PER;MT_REGLT_CTS;CD_GAR",
        "Claim No;Payment Date;Period From;Period To;Amount Paid;Benefit Type",
        "Sinistre;Date règlement;Début période;Fin période;Montant;Garantie",
    ],
)
def test_payments_with_their_periods_and_guarantees(tmp_path, headers):
    codes = {"IJ": "incapacity", "ITT": "incapacity", "RENTE": "invalidity", "INVAL 2": "invalidity"}
    codes |= {"Incapacité permanente": "invalidity", "Rente éducation": None, "INCAP/INVAL": None}
    paid = list(zip(CLAIMS, codes, strict=False))
    amount = 30050 if "CTS" in headers else 300.5
    rows = [(c.id, c.start + 9 * DAY, c.start, c.start + 6 * DAY, amount, code) for c, code in paid]
    plain_claims(tmp_path / "a.csv", CLAIMS)
    table(tmp_path / "b.csv", headers, rows)
    written = init(tmp_path)
    names = ("claim_id", "period_start", "period_end", "amount", "guarantee")
    assert sorted(tuple(row[name] for name in names) for row in written.stored("payments")) == [
        (c.id, c.start, c.start + 6 * DAY, 300.5, codes[code]) for c, code in paid
    ]
    assert written.marks.keys() >= {'"Rente éducation"', '"INCAP/INVAL"', "# where"}
    assert not written.marks.keys() & {*names, "payment_date"}


def test_a_column_of_branches_suggests_a_where_that_works(tmp_path):
    branches = ["Arrêt d'activité", "Décès"]
    rows = [(c.birth, c.start, c.end, c.reason, branches[int(c.id) % 2]) for c in CLAIMS]
    path = table(tmp_path / "a.csv", "Naissance;Survenance;Sortie;exit_reason;Branche", rows)
    written = init(tmp_path, "--claims", path)
    assert "`Décès`" in written.marks["# where"]
    assert len(written.stored()) == 40
    written.path.write_text(written.path.read_text("utf-8").replace("# where", "where"), "utf-8")
    assert len(written.stored()) == 20


def test_invalids_with_no_date_of_invalidity_are_not_passed_over(tmp_path):
    rows = [(c.id, c.birth, c.start, c.closed, coded(c, "ITT;ITT;INV"), c.daily) for c in CLAIMS]
    path = table(tmp_path / "a.csv", "Sinistre;Naissance;Survenance;Clôture;État;IJ", rows)
    assert "It cannot run until you mend claims" in init(tmp_path, "--claims", path).shown


def test_a_year_of_birth_stands_in_and_a_date_that_is_not_read_is_marked(tmp_path):
    rows = [(c.id, c.birth.year, c.start, c.end, c.reason, c.end) for c in CLAIMS]
    table(
        tmp_path / "a.csv",
        "Sinistre;Année de naissance;Survenance;Sortie;Motif de sortie;Date de décès",
        rows,
    )
    written = init(tmp_path)
    assert {row["birth_date"] for row in written.stored()} == {date(c.birth.year, 7, 1) for c in CLAIMS}
    assert "1 July" in written.marks["birth_date"]
    assert "`Date de décès`" in written.marks[""]


def test_claims_that_lack_a_column_get_their_section(tmp_path):
    table(
        tmp_path / "a.csv",
        "Sinistre;Survenance;Sortie;Motif;IJ",
        [(c.id, c.start, c.end, c.reason, 30) for c in CLAIMS],
    )
    assert "cannot run until you give the header of claims.birth_date." in init(tmp_path).shown


def test_preview_of_bare_files_takes_the_same_guesses_and_tells_its_doubts(tmp_path):
    plain_claims(tmp_path / "a.csv", CLAIMS[:1])
    rows = [("B", c.birth, c.start, 913.13) for c in CLAIMS[1:2]]
    table(tmp_path / "b.csv", "Dossier;Né le;Arrêt;Prestation", rows)
    result = call("preview", tmp_path / "b.csv", "claims")
    assert float(result.stdout.splitlines()[1].split(",")[-1]) == pytest.approx(30, abs=0.001)
    assert "TO CHECK: monthly_benefit: the header gives no unit" in result.stderr
