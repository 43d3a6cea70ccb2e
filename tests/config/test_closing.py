from datetime import date

import pytest

from prevoyance import SettingsError
from prevoyance.config import read_closing
from prevoyance.config.reading import closing_from

HEAD = "as_of = 2025-12-31\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "closing.toml").write_bytes(text.encode(encoding))
        return read_closing(tmp_path / "closing.toml", **options)

    return read


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "[reserve]", "Did you mean `reserves`?"),
        (HEAD + "[reserves]\nrat = 0.01", "reserves: unknown key `rat`. Did you mean `rate`?"),
        (HEAD + "[extracts.claim]\npath = 'a'", "Did you mean `claims`?"),
        (HEAD + "[extracts.claims]", "extracts.claims: the key `path` is required"),
        (HEAD + "[reserves]\ntiming = 'late'", "reserves.timing: should be"),
        (HEAD + "[reserves]\nrate = nan", "reserves.rate"),
        (HEAD + "[reserves]\nrate = 0,5", "decimal point"),
        (HEAD + "[schedule]\ntimezone = 'Paris'", "Europe/Paris"),
        ("as_of =\u00a02025-12-31", "no-break space"),
        ("seed = 1", "as_of: this key is required"),
        ("as_of = 31/12/2025", "Write dates as 2025-12-31"),
        ("as_of = '31/12/2025'", "write the date as 2025-12-31"),
        ("as_of = 20251231", "write the date as 2025-12-31"),
        (HEAD + '[extracts.claims]\npath = "C:\\Users\\a.csv"', "path = 'C:\\Users\\a.csv'"),
        (HEAD + '[extracts.claims]\npath = "data\\table.csv"', "single quotes"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(read, text, words):
    with pytest.raises(SettingsError) as refusal:
        read(text)
    assert words in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_file_reads_as_notepad_saves_it(read, tmp_path, encoding):
    closing = read(HEAD.replace("\n", "\r\n") + "[extracts.claims]\r\npath = 'données\\arrêts.csv'", encoding)
    assert closing.extracts["claims"].path == [tmp_path / "données" / "arrêts.csv"]


def test_two_encodings_in_one_file_are_refused(tmp_path):
    (tmp_path / "closing.toml").write_bytes(f"{HEAD}# année\n".encode() + "# arrêt".encode("cp1252"))
    with pytest.raises(SettingsError, match="two encodings, at line 3"):
        read_closing(tmp_path / "closing.toml")


def test_paths_take_the_valuation_date(read):
    closing = read(
        HEAD + "[extracts.claims]\npath = '{as_of:%Y}/claims_{as_of}.csv'", as_of=date(2026, 2, 28)
    )
    assert closing.resolved()["extracts"]["claims"]["path"] == ["2026/claims_2026-02-28.csv"]


def test_only_keeps_the_studies_that_the_chosen_one_uses(read):
    closing = read(HEAD + "[care]\n[reserves]\n[experience]")
    assert list(closing.only(["reserves"]).studies) == ["experience", "reserves"]
    with pytest.raises(SettingsError, match=r"no section \[zoning\]"):
        closing.only(["zoning"])


def test_a_study_without_its_extract_says_which(read):
    with pytest.raises(SettingsError, match=r"\[extracts.claims\]"):
        read(HEAD + "[experience]").needs()


def test_the_settings_recorded_for_every_example_read_back_equal(examples):
    paths = sorted(examples.glob("*.toml"))
    assert paths
    for path in paths:
        resolved = read_closing(path).resolved()
        assert closing_from(resolved, path, is_stored=True).resolved() == resolved
