import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from prevoyance.base.privacy import turn_telemetry_off

turn_telemetry_off()
os.environ.pop("PREFECT_API_URL", None)  # the tests start their own servers
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=20,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("explore", settings.get_profile("seeded"), derandomize=False, max_examples=300)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever of our modules are imported, so even seeded cases would
# change with the order of the tests. It has no setting for this.
assert callable(providers._get_local_constants)
providers._get_local_constants = providers.Constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that publishes a run, starts a cluster or reads the public data is slow without saying so."""
    for item in items:
        if {"publish", "dask_mapper", "public_data"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The longest files start first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: item.path.name != "test_installed.py" and item.path.parent.name != "flows")


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("PREVOYANCE_PUBLIC_DATA"):
        pytest.skip("PREVOYANCE_PUBLIC_DATA does not name the folder of public data")
    return Path(os.environ["PREVOYANCE_PUBLIC_DATA"]).resolve()


@pytest.fixture(scope="session")
def examples(public_data):
    """The closing files that stand beside the public data."""
    return public_data.parent / "examples"


@pytest.fixture(scope="session")
def publish(tmp_path_factory):
    """The whole pipeline in this process: no Prefect server and, unless `workers` is given, no Dask."""
    from prevoyance.flows.pipeline import run_pipeline
    from prevoyance.flows.request import Request

    def publish(path, *, warehouse=None, report=True, workers=0, only=(), **options):
        folder = Path(warehouse or tmp_path_factory.mktemp("warehouse"))
        return run_pipeline(Request(Path(path), folder, workers=workers, only=tuple(only), **options), report)

    return publish


@pytest.fixture(scope="session")
def dask_mapper():
    from prevoyance.tasks.pipeline.cluster import Cluster

    with Cluster(workers=2) as cluster:
        yield cluster.mapper


@pytest.fixture
def cli(monkeypatch, capsys):
    """Call the command line in this process."""
    from prevoyance.cli.main import main
    from tests.support import Outcome

    def call(*arguments):
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["prevoyance", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return call
