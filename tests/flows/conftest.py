import pytest

from prevoyance.synthetic.demo import care, experience, zoning

STOPPAGE_STUDIES = """
[experience]
compare_smoothers = false
[reserves]
rate = 0.01
invalidity_end_age = 67
[solvency]
replicates = 50
[late_claims]
grain = "quarter"
methods = ["chain_ladder", "mack"]
cutoffs = [2024-12-31]
[reinsurance]
years = 2000
[[reinsurance.layers]]
name = "low"
priority = 100000
limit = 200000
"""


def write_stoppages(folder):
    """The demo's extracts and tables, on a small synthetic portfolio. Returns the closing file's text."""
    inputs = experience.write(folder, 1, 2_500).partition("[experience]")[0]
    return f"as_of = 2025-12-31\nseed = 1\n{inputs}{STOPPAGE_STUDIES}"


@pytest.fixture(scope="module")
def five_studies(tmp_path_factory):
    path = tmp_path_factory.mktemp("five") / "closing.toml"
    path.write_text(write_stoppages(path.parent), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def seven_studies(tmp_path_factory):
    path = tmp_path_factory.mktemp("seven") / "closing.toml"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zoning, "MEMBER_YEARS", 12_000)
        parts = [
            write_stoppages(path.parent),
            care.write(path.parent, 1, 40_000),
            zoning.write(path.parent, 1),
        ]
    path.write_text("\n".join(parts).replace("resamples = 40", "resamples = 0"), encoding="utf-8")
    return path
