"""The set-up of deployments/, for real: a Prefect server and worker, and a Dask cluster."""

import shutil
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest

from prevoyance.warehouse import Warehouse
from prevoyance.warehouse.compare import compare_runs
from tests.flows.servers import Api, assert_two_deployments, webhook, webhook_block
from tests.support import (
    ROOT,
    attempts_to_leave,
    command,
    free_port,
    guarded,
    is_listening,
    service,
    small_insurer,
    wait_for,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="the set-up is shell scripts"),
]
SCRIPTS = ROOT / "deployments"
PASSWORD = "test:password"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A password-protected server, a worker, and the deployments of prefect.yaml."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    folder, port = tmp_path_factory.mktemp("site"), free_port()
    path = small_insurer(folder / "project", "[reserves]\n[schedule]\nretries = 2\nretry_delay_seconds = 0")
    environment = guarded(
        folder,
        PREVOYANCE_PREFECT_PORT=port,
        PREVOYANCE_CLOSING_FILE=path,
        PREFECT_SERVER_API_AUTH_STRING=PASSWORD,
        PREFECT_API_AUTH_STRING=PASSWORD,
        PREFECT_WORKER_QUERY_SECONDS=1,
    )
    with ExitStack() as stack:
        server = stack.enter_context(
            service([SCRIPTS / "prefect-server.sh", "--no-ui"], environment, folder / "server")
        )
        wait_for(lambda: is_listening(server, port), "the server")
        api = Api(port, tuple(PASSWORD.split(":")))
        stack.enter_context(service([SCRIPTS / "prefect-worker.sh"], environment, folder / "worker"))
        wait_for(lambda: api.post("/work_pools/filter"), "the work pool")
        hook, told = stack.enter_context(webhook())
        url = f"http://127.0.0.1:{port}/api"
        with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: PASSWORD}):
            environment["PREVOYANCE_NOTIFY"] = webhook_block(hook, "team")
        outcome = command(program=[SCRIPTS / "deploy.sh"], environment=environment, cwd=folder)
        assert outcome.status == 0, outcome
        environment["PREFECT_API_URL"] = url
        yield SimpleNamespace(
            folder=folder, path=path, api=api, port=port, environment=environment, told=told
        )
    assert attempts_to_leave(folder) == ""


def test_the_server_wants_its_password(site):
    assert Api(site.port).client.post("/flows/filter").status_code == 401


def test_a_late_monthly_run_values_its_own_month_end_and_leaves_artifacts(site):
    deployments = site.api.deployments()
    assert_two_deployments(deployments)
    dated = site.path.with_name("dated.toml")
    dated.write_text(site.path.read_text().replace("claims.csv", "claims_{as_of:%Y%m}.csv"))
    shutil.copyfile(site.path.with_name("claims.csv"), site.path.with_name("claims_202502.csv"))

    at = datetime(2025, 3, 5, 5, tzinfo=UTC)
    flow_run = site.api.start(deployments["monthly"], at, closing_file=str(dated), workers=0)
    state = site.api.finished(flow_run)
    assert state["type"] == "COMPLETED", state["message"]
    published = Warehouse(site.path.parent / "warehouse").open()
    assert published.as_of == date(2025, 2, 28)
    artifacts = site.api.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [flow_run]}})
    by_key = {artifact["key"]: artifact for artifact in artifacts}
    assert set(by_key) == {"headline-figures", "warnings"}
    assert published.run_id in by_key["headline-figures"]["description"]


def test_a_month_that_fails_on_the_worker_is_told_to_the_team(site):
    flow_run = site.api.start(site.api.deployments()["monthly"], closing_file=str(site.folder / "gone.toml"))
    told = wait_for(lambda: [one["body"] for one in site.told if flow_run in one["body"]], "the notification")
    assert told[0].startswith("monthly-run/monthly was refused.")


def test_passing_faults_are_retried_and_refused_data_is_not(site, monkeypatch, tmp_path):
    from prefect.runtime import flow_run

    from prevoyance import DataError
    from prevoyance.base.errors import PassingError
    from prevoyance.flows import orchestration
    from prevoyance.flows.server import connected

    run_pipeline, attempts = orchestration.run_pipeline, []

    def flaky(request, submit):
        attempts.append(flow_run.id)
        if len(attempts) < 3:
            raise PassingError("the share did not answer")
        return run_pipeline(request, report=False, submit=submit)

    monkeypatch.setattr(orchestration, "run_pipeline", flaky)
    for name in ("PREFECT_API_URL", "PREFECT_API_AUTH_STRING"):
        monkeypatch.setenv(name, site.environment[name])
    with connected():
        run_id = orchestration.year_end_closing(
            str(site.path), 2024, warehouse=str(tmp_path / "sealed"), workers=0
        )
        assert len(attempts) == 3
        dirty = small_insurer(tmp_path, "[reserves]\n[schedule]\nretry_delay_seconds = 0", rejected=50)
        with pytest.raises(DataError, match="refused"):
            orchestration.year_end_closing(str(dirty), 2024, workers=0)
        assert len(attempts) == 4
    assert Warehouse(tmp_path / "sealed").open("closing-2024").run_id == run_id


def test_the_runs_page_has_the_edges_and_the_reused_steps(site, tmp_path):
    path = small_insurer(tmp_path)

    def page():
        outcome = command("run", path, "--workers", 0, environment=site.environment, cwd=tmp_path)
        assert outcome.status == 0, outcome.err
        steps = Warehouse(tmp_path / "warehouse").open().manifest["steps"]
        (flow_run,) = site.api.post(
            "/flow_runs/filter", flows={"name": {"any_": ["run"]}}, sort="START_TIME_DESC", limit=1
        )

        def ended():
            found = site.api.post("/task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
            return [one["state_type"] for one in found] == ["COMPLETED"] * len(steps) and found

        tasks = {one["name"]: one for one in wait_for(ended, "the steps' states")}
        cached = {name for name, one in tasks.items() if one["state_name"] == "Cached"}
        assert cached == {name for name, step in steps.items() if step["reused_from"]}
        nodes = dict(
            site.api.client.get(f"/flow_runs/{flow_run['id']}/graph-v2").raise_for_status().json()["nodes"]
        )
        edges = {
            (nodes[parent["id"]]["label"], node["label"])
            for node in nodes.values()
            for parent in node["parents"]
        }
        return cached, edges

    cached, edges = page()
    assert not cached
    assert {
        ("data.gate_extracts", "reserves.reserve_claims"),
        ("reserves.reserve_claims", "reserves.book_reserves"),
    } <= edges
    assert ("reserves.analyse_reserves", "reserves.book_reserves") not in edges

    path.write_text(path.read_text() + "rate = 0.01")
    # Prefect's record of the reference tables stays, though their files are lost.
    lost = Warehouse(tmp_path / "warehouse").open().manifest["steps"]["data.load_reference_tables"]["key"]
    (tmp_path / "warehouse" / "cache" / lost / "receipt").unlink()
    assert page() == ({"data.load_extracts", "data.gate_extracts", "data.draw_section"}, edges)


def certificates(folder):
    """One self-signed certificate, which is its own authority."""
    folder.mkdir()
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key.pem -out cert.pem"
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    shutil.copyfile(folder / "cert.pem", folder / "ca.pem")
    return folder


def without_sight_of(folder):
    """The start of a command that hides a folder, where this machine allows mount namespaces."""
    hiding = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(folder)]
    if not shutil.which("unshare") or subprocess.run([*hiding, "true"], capture_output=True).returncode:
        pytest.skip("no mount namespace to hide the flow's folder from the workers")
    return hiding


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_an_outside_cluster_over_tls_that_sees_no_folder_gives_the_same_results(site, tmp_path, publish):
    path = small_insurer(
        tmp_path / "project", "[experience]\ncompare_smoothers = false\n[solvency]\nreplicates = 200"
    )
    port = free_port()
    environment = site.environment | {
        "PREVOYANCE_DASK_PORT": str(port),
        "PREVOYANCE_TLS": str(certificates(tmp_path / "tls")),
        "PREVOYANCE_WORKERS": "2",
    }
    worker = [*without_sight_of(path.parent), SCRIPTS / "dask-worker.sh"]
    with service([SCRIPTS / "dask-scheduler.sh"], environment, tmp_path / "scheduler") as scheduler:
        wait_for(lambda: is_listening(scheduler, port), "the scheduler")
        with service(worker, environment, tmp_path / "workers"):
            with_tls = ["sh", "-c", '. "$0" && exec prevoyance "$@"', SCRIPTS / "environment.sh"]
            address = f"tls://127.0.0.1:{port}"
            outcome = command(
                "run", path, "--scheduler", address, program=with_tls, environment=environment, cwd=tmp_path
            )
    assert outcome.status == 0, outcome.err
    assert compare_runs(Warehouse(path.parent / "warehouse").open(), publish(path, report=False)) == []
    assert "run" in {flow["name"] for flow in site.api.post("/flows/filter")}
    wait_for(
        lambda: site.api.post("/task_runs/filter", task_runs={"name": {"any_": ["solvency.estimate_rates"]}}),
        "the steps",
    )


@pytest.mark.parametrize("script", ["prefect-server.sh", "dask-scheduler.sh", "dask-worker.sh"])
def test_no_service_leaves_loopback_unprotected(script, tmp_path):
    # With no Prefect or Dask on the path, nothing could start even if the refusal were gone.
    environment = {"PATH": str(tmp_path), "PREVOYANCE_HOST": "elsewhere.invalid"}
    (tmp_path / "dirname").symlink_to(shutil.which("dirname"))
    outcome = command(program=[SCRIPTS / script], environment=environment, cwd=tmp_path)
    assert (outcome.status, "To listen on" in outcome.err) == (2, True)
