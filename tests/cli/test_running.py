"""Bad input stops a run with one plain message, and publishes nothing."""

import pytest

from tests.support import small_insurer

pytestmark = pytest.mark.slow


def rewrite(path, change):
    path.write_text(change(path.read_text(encoding="utf-8-sig")), encoding="utf-8")


@pytest.fixture(autouse=True)
def _no_server(monkeypatch):
    """The real server is in tests/flows/test_services.py."""
    from prevoyance.flows.pipeline import run_pipeline

    monkeypatch.setattr("prevoyance.flows.launch.launch", run_pipeline)


@pytest.mark.parametrize("verb", [("check",), ("run", "--workers", 0)])
@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("closing.toml", lambda text: text.replace("claims.csv", "absent.csv"), "absent.csv"),
        ("closing.toml", lambda text: text.replace("passage_invalidite", "absent"), "absent.csv"),
        ("closing.toml", lambda text: text.replace("passage =", "# passage ="), "passage"),
        ("closing.toml", lambda text: text + "rat = 0.01", "`rate`"),
        ("claims.csv", lambda text: text.replace("birth_date", "other"), "birth_date"),
        ("claims.csv", lambda text: text.splitlines()[0] + "\n", "empty"),
        ("claims.csv", lambda text: text.replace("recovered", "ZZ"), "ZZ"),
    ],
    ids=["file", "table file", "table", "key", "column", "empty", "code"],
)
def test_bad_input_is_named(cli, tmp_path, verb, name, change, words):
    path = small_insurer(tmp_path)
    rewrite(tmp_path / name, change)
    outcome = cli(*verb, path)
    assert outcome.status in (1, 2)
    assert outcome.out == ""
    assert words in outcome.err.partition("Error: ")[2]
    assert not (tmp_path / "warehouse" / "runs").exists()


def test_too_many_rejects_leave_their_list_where_the_message_says(cli, tmp_path):
    outcome = cli("run", small_insurer(tmp_path, rejected=30), "--workers", 0)
    (listed,) = (tmp_path / "warehouse" / "refused").glob("*/rejects.csv")
    assert outcome.status == 1
    for words in ("30 of", "claims.csv line 2", "birth_date", "max_rejected_share", str(listed)):
        assert words in outcome.err
    assert len(listed.read_text(encoding="utf-8-sig").splitlines()) == 31
    assert not (tmp_path / "warehouse" / "runs").exists()


def test_check_publishes_nothing_and_can_be_strict(cli, tmp_path):
    path = small_insurer(tmp_path, rejected=4)
    outcome = cli("check", path)
    assert (outcome.status, "rows_rejected" in outcome.out) == (0, True)
    assert cli("check", path, "--strict").status == 1
    assert not (tmp_path / "warehouse" / "runs").exists()


def test_a_run_prints_its_figures_and_takes_another_date(cli, tmp_path):
    outcome = cli("run", small_insurer(tmp_path), "--workers", 0, "--as-of", "2024-06-30")
    (report,) = (tmp_path / "warehouse" / "runs").glob("*/report.html")
    assert outcome.status == 0
    for words in ("as of 2024-06-30", "Total reserves (partial)", "Not included in the total", str(report)):
        assert words in outcome.out


def test_the_demo_overwrites_no_file_of_the_user(tmp_path):
    from prevoyance import SettingsError
    from prevoyance.synthetic.demo.insurer import write_demo

    path = small_insurer(tmp_path)
    before = path.read_bytes()
    with pytest.raises(SettingsError, match="not the demo's"):
        write_demo(tmp_path)
    assert path.read_bytes() == before
