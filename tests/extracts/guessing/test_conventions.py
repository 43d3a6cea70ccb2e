from datetime import date, timedelta

from prevoyance.config.reading import read_closing
from tests.extracts.loading import load, write


def test_a_deductible_a_zero_annuity_and_a_ledgers_sign_are_read_and_marked(tmp_path, cli):
    claims, payments = ["NUMSIN;DNAIS;DSURV;FRANCH;DEFFINV;MT_IJ;RENTE_AN"], ["NUMSIN;DREGL;MONTANT;SENS"]
    for number in range(40):
        start = date(2022, 1, 13) + timedelta(number)
        invalid = start + timedelta(700) if number < 5 else ""
        claims.append(f"S{number};1975-06-15;{start};30;{invalid};40;{12000 if invalid else '0,00'}")
        payments.append(f"S{number};{start + timedelta(900)};1200;{'D' if number else 'C'}")
    write(tmp_path, "\n".join([*claims, ""]), "dossiers.csv")
    write(tmp_path, "\n".join([*payments, ""]), "reglements.csv")
    assert cli("init", tmp_path).status == 0

    extracts = read_closing(tmp_path / "closing.toml").extracts
    stored = load("claims", **dict(extracts["claims"])).tables["claims"]
    assert {row["deductible_days"] for row in stored} == {30}
    assert [row["annual_annuity"] for row in stored] == [12_000] * 5 + [None] * 35
    assert load("payments", **dict(extracts["payments"])).column("amount") == [-1200] + [1200] * 39
    marked = [
        line.split()[0] for line in (tmp_path / "closing.toml").read_text().splitlines() if "TO CHECK" in line
    ]
    assert {"benefit_start_date", '"0"', "amount", "guarantee"} <= set(marked)
