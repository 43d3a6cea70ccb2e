from datetime import date

from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.volumes import MonthlyVolumes
from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.warehouse.store import Store
from tests.extracts.loading import write
from tests.support import small_insurer

FILES = {
    "contracts": "contract_id;end_age;is_lifetime\nA;62;oui\n",
    "annuities": "annuity_id;occurrence_date;birth_date;sex;kind;annual_annuity\nR;2020-01-01;1970-01-01;;spouse;9\n",
    "exposure": "origin;contract_id;premium;exposure\n2025;A;100;10\n2025;B;20;\n2025;;120;\n",
}
TABLES = {
    "annuitant_male": "x;lx\n0;9\n1;8\n",
    "annuitant_female": "x;1970;1971\n0;9;9\n",
    "tme": "m;TME\n2025-01;3%\n",
}


def test_a_run_stores_the_terms_and_tables_and_its_suites_warn(tmp_path, publish):
    for name, text in (FILES | TABLES).items():
        write(tmp_path, text, f"{name}.csv")
    small_insurer(tmp_path)
    header, *rows = (tmp_path / "claims.csv").read_text("utf-8").splitlines()
    write(
        tmp_path, f"{header};priority;limit\n" + "".join(f"{row};high;5000\n" for row in rows), "claims.csv"
    )
    closing = [
        "as_of = 2025-12-31",
        'extracts.claims.path = "claims.csv"',
        'extracts.claims.features = ["priority"]',
        *(f'extracts.{name}.path = "{name}.csv"' for name in FILES),
        *(f'tables.{name} = "{name}.csv"' for name in TABLES),
        "[experience]",
    ]
    results = publish(write(tmp_path, "\n".join(closing), "closing.toml"), report=False)
    store = Store(results.folder)
    claims = read_claims(store, ["priority", "limit", "age"]).iloc[:, :2].drop_duplicates()
    assert claims.to_dict("list") == {"priority": ["high"], "limit": [5000]}
    columns = store.read("input_columns").query("extract == 'claims'").set_index("name")["is_feature"]
    assert (columns["priority"], columns["limit"], "rate" in columns) == (True, False, False)
    assert store.read("reference_annuitant")["generation"].isna().tolist() == [True, True, False, False]
    assert store.sql("select typeof(month) as kind from reference_tme")["kind"].tolist() == ["DATE"]
    failed = store.read("checks").query("not passed and suite in @FILES")["suite"]
    assert sorted(failed) == ["annuities", "exposure", "exposure"]
    settings = LateClaimsSettings.model_validate({})
    volumes = MonthlyVolumes.known_on(date(2025, 12, 31), settings, store.read("exposure"), None)
    assert (round(volumes.premium.sum()), round(volumes.exposure.sum())) == (240, 10)
    assert volumes.prior_ultimate.empty
