"""A run that reuses steps publishes the very bytes of one that does not."""

import os
import re
import shutil
import time

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from prevoyance.base.errors import PassingError
from prevoyance.flows.pipeline import StudyError
from prevoyance.tasks.pipeline import cache, load
from prevoyance.warehouse import Warehouse
from tests.support import computed, contents, replace_step, small_insurer

KEYS = [
    ("seed = 1", "seed = {}", st.integers(2, 9)),
    ("seed = 1", 'seed = 1\nlanguage = "{}"', st.just("fr")),
    ("as_of = 2025-12-31", "as_of = {}", st.just("2025-09-30")),
    ("[experience]", "[validation]\nmax_age = {}\nmax_rejected_share = 1\n[experience]", st.integers(58, 61)),
    ("[experience]", "[experience]\nwindow_start = {}-01-01", st.integers(2017, 2020)),
    ("[experience]", '[experience]\npast_limit = "{}"', st.just("censor")),
    ("rate = 0.01", "rate = {}", st.floats(0, 0.04)),
    ("invalidity_end_age = 67", "invalidity_end_age = {}", st.integers(60, 66)),
    ("[reserves]", "[reserves]\nindexation = {}", st.floats(0.001, 0.02)),
    ("[reserves]", '[reserves]\ntiming = "{}"', st.sampled_from(["arrears", "advance"])),
    ("replicates = 50", "replicates = {}", st.integers(51, 60)),
    ('grain = "quarter"', 'grain = "{}"', st.just("year")),
    ("priority = 100000", "priority = {}", st.integers(50_000, 90_000)),
    ("years = 2000", "years = 2000\ncalibration.truncation_days = {}", st.integers(20, 40)),
]
KEY_CHANGES = st.one_of(
    values.map(lambda value, old=old, new=new: (old, new.format(value))) for old, new, values in KEYS
)
# In a file, one number in the second half of a line gains or loses a unit in its last digit.
FILE_CHANGES = st.tuples(st.integers(0, 10), st.floats(0.1, 0.9))


def change_a_digit(path, where):
    """The file keeps its size and its time, so that only its content can tell."""
    before, content = path.stat(), bytearray(path.read_bytes())
    place = re.compile(rb"\d(?=;*\r?\n)").search(content, int(where * len(content))) or re.compile(
        rb"\d;"
    ).search(content, int(where * len(content)))
    content[place.start()] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture(scope="module")
def first(five_studies, publish):
    return publish(five_studies, warehouse=five_studies.parent / "warehouse", report=False)


@settings(max_examples=1)
@given(
    keys=st.lists(KEY_CHANGES, max_size=2, unique_by=lambda change: change[0]), file=st.none() | FILE_CHANGES
)
@example(keys=[("invalidity_end_age = 67", "invalidity_end_age = 64"), ('"quarter"', '"year"')], file=None)
@example(keys=[], file=(4, 0.5))
@example(keys=[], file=(6, 0.5))
def test_after_any_change_a_run_that_reuses_equals_a_fresh_one(five_studies, first, publish, keys, file):
    folder = five_studies.parent
    files = sorted(folder.glob("[dt]*/*.csv"))
    originals = {path: path.read_bytes() for path in (five_studies, *files)}
    text = five_studies.read_text(encoding="utf-8")
    try:
        for old, new in keys:
            assert old in text
            text = text.replace(old, new)
        five_studies.write_text(text, encoding="utf-8")
        if file:
            change_a_digit(files[file[0]], file[1])
        reusing = publish(five_studies, warehouse=folder / "warehouse", report=False)
        # With no change, the first run is the fresh one.
        fresh = publish(five_studies, report=False) if keys or file else first
    finally:
        for path, content in originals.items():
            path.write_bytes(content)
    assert contents(reusing) == contents(fresh)
    assert reusing.manifest["sources"] == fresh.manifest["sources"]
    assert (reusing.manifest["sources"] == first.manifest["sources"]) == (file is None)


def test_another_rate_recomputes_only_what_rests_on_it(five_studies, first, publish):
    other = five_studies.with_name("other.toml")
    other.write_text(
        five_studies.read_text(encoding="utf-8").replace("rate = 0.01", "rate = 0.0123"), encoding="utf-8"
    )
    steps = computed(publish(other, warehouse=first.folder.parents[1], report=False))
    assert {name.partition(".")[0] for name in steps} == {"reserves", "solvency", "reinsurance", "booking"}
    assert not steps & {"solvency.estimate_rates", "solvency.calibrate", "reinsurance.calibrate_laws"}


def test_the_manifest_says_what_each_table_was_made_from(first):
    steps = first.manifest["steps"]
    (maker,) = (step for step in steps.values() if "claim_reserves" in step["writes"])
    assert maker["settings"] == ["reserves", "reserves (terms of the valuation)", "adjustments (of claims)"]
    assert {"claims", "payments", "reference_incapacity", "experience_passage"} <= set(maker["reads"])
    assert "tables/courbe_taux.csv" in steps["data.load_reference_tables"]["sources"]
    written = {name for step in steps.values() for name in step["writes"]}
    assert {name for name, entry in first.manifest["tables"].items() if entry["study"] != "run"} <= written


@pytest.fixture
def rerun(tmp_path, publish):
    """Publishes a small closing file, always in the same warehouse."""
    path = small_insurer(tmp_path)
    return lambda report=False, **options: publish(
        path, warehouse=tmp_path / "warehouse", report=report, **options
    )


def test_nothing_changed_computes_nothing_and_draws_the_same_report(rerun):
    first, second = rerun(report=True), rerun(report=True)
    assert computed(second) == set()
    assert {step["reused_from"] for step in second.manifest["steps"].values()} == {first.run_id}
    assert contents(second) == contents(first)
    first_page, second_page = (run.report.read_text(encoding="utf-8") for run in (first, second))
    sections = re.compile(r'id="data".*id="audit"', re.S)
    assert sections.search(first_page)[0] == sections.search(second_page)[0]
    assert "Steps reused from earlier runs" in second_page


def test_fresh_runs_and_closings_reuse_nothing(rerun):
    steps = computed(rerun())
    assert computed(rerun(is_fresh=True)) == computed(rerun(closing_year=2025)) == steps


def _flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def _swap(folder):
    entries = sorted(folder.iterdir())
    entries[0].rename(folder / "spare")
    for entry, name in zip([*entries[1:], folder / "spare"], entries, strict=True):
        entry.rename(name)


DAMAGES = {
    "deleted": shutil.rmtree,
    "a file in its place": lambda folder: (shutil.rmtree(folder), folder.write_text("")),
    "tables changed": lambda folder: [_flip(path) for path in folder.glob("*/[0-9a-f]*")],
    "tables missing": lambda folder: [path.unlink() for path in folder.glob("*/[0-9a-f]*")],
    "receipts changed": lambda folder: [_flip(path) for path in folder.glob("*/receipt")],
    "receipts empty": lambda folder: [path.write_text("") for path in folder.glob("*/receipt")],
    "entries swapped": _swap,
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_costs_only_time(rerun, tmp_path, damage):
    first = rerun()
    DAMAGES[damage](tmp_path / "warehouse" / "cache")
    second = rerun()
    assert "reserves.reserve_claims" in computed(second)
    assert contents(second) == contents(first)
    assert computed(rerun()) == (computed(first) if damage == "a file in its place" else set())


def test_the_cache_keeps_the_latest_used_within_its_bounds(rerun, tmp_path, monkeypatch):
    rerun()
    folder = tmp_path / "warehouse" / "cache"
    size = sum(path.stat().st_size for path in folder.rglob("*"))
    for name, days in (("idle", cache.MOST_IDLE_DAYS + 1), ("older", 2), ("newer", 1)):
        (folder / name).write_bytes(bytes(1000))
        os.utime(folder / name, (time.time() - days * 86_400,) * 2)
    rerun()
    assert [(folder / name).exists() for name in ("idle", "older", "newer")] == [False, True, True]
    monkeypatch.setattr(cache, "MOST_BYTES", size + 1500)
    rerun()
    assert [(folder / name).exists() for name in ("older", "newer")] == [False, True]
    assert computed(rerun()) == set()


def test_another_version_of_a_library_reuses_nothing(rerun, tmp_path, monkeypatch):
    about = tmp_path / "site" / "library-1.dist-info" / "METADATA"
    about.parent.mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    about.write_text("Name: library\nVersion: 1\n")
    os.utime(about.parent, (0, 0))  # as if installed before this process started
    steps = computed(rerun())
    assert computed(rerun()) == set()
    about.write_text("Name: library\nVersion: 2\n")
    assert computed(rerun()) == steps


def test_an_extract_that_changes_while_it_is_read_is_neither_published_nor_kept(rerun, tmp_path, monkeypatch):
    claims, read = tmp_path / "claims.csv", load.load_extract
    whole = claims.read_bytes()

    def read_a_shorter_file(*arguments):
        claims.write_bytes(b"".join(whole.splitlines(keepends=True)[:-50]))
        return read(*arguments)

    with monkeypatch.context() as patch, pytest.raises(PassingError, match=r"claims\.csv changed while"):
        patch.setattr(load, "load_extract", read_a_shorter_file)
        rerun()
    claims.write_bytes(whole)
    assert rerun().read("load_summary")["rows_read"][0] == len(whole.splitlines()) - 1


def test_a_failed_step_is_tried_again_and_those_before_it_are_not(rerun, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(StudyError):
        replace_step(patch, "reserves.book_reserves", lambda run: 1 / 0)
        rerun()
    assert {name for name in computed(rerun()) if not name.startswith("booking.")} == {
        "reserves.book_reserves"
    }


def test_a_section_that_cannot_be_drawn_costs_no_table(rerun, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("prevoyance.report.sections.reserves.section.write", lambda *_: 1 / 0)
        with pytest.raises(StudyError, match=r"section on \[reserves\] could not be drawn") as failure:
            rerun(report=True)
        with pytest.raises(StudyError, match="Nothing was sealed"):
            rerun(report=True, closing_year=2025)
    published = failure.value.results
    assert published.has("claim_reserves")
    assert "This section is missing" in published.report.read_text(encoding="utf-8")
    assert computed(rerun(report=True)) == {"reserves.draw_section"}


def test_a_workbook_that_cannot_be_written_costs_no_step(rerun, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(StudyError, match="will not compute them again"):
        patch.setattr("prevoyance.report.workbook.write_workbook", lambda *_: 1 / 0)
        rerun(report=True)
    assert Warehouse(tmp_path / "warehouse").runs() == []
    assert computed(rerun(report=True)) == set()
