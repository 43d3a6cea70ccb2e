import pytest

from prevoyance.flows.demo import seal_previous_closing
from prevoyance.synthetic.demo.insurer import PREVIOUS_FILE, PREVIOUS_WAREHOUSE
from prevoyance.warehouse.runs import Warehouse, closings
from tests.support import small_insurer

pytestmark = pytest.mark.slow


def test_the_previous_closing_is_sealed_apart_and_again_only_if_its_files_change(tmp_path):
    def sealed():
        seal_previous_closing(tmp_path)
        return [run.closing_name for run in closings(Warehouse(tmp_path / PREVIOUS_WAREHOUSE))]

    small_insurer(tmp_path).rename(tmp_path / PREVIOUS_FILE)
    assert sealed() == sealed() == ["closing-2024-v1"]
    claims = tmp_path / "claims.csv"
    claims.write_bytes(b"".join(claims.read_bytes().splitlines(keepends=True)[:-1]))
    assert sealed() == ["closing-2024-v1", "closing-2024-v2"]
    assert not (tmp_path / "warehouse").exists()
