"""A Dask cluster that is not the run's own, on loopback: workers that leave, join, or have other software."""

import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from prevoyance import DataError, SettingsError
from prevoyance.base.errors import PassingError
from prevoyance.tasks.pipeline import mapper
from prevoyance.tasks.pipeline.cluster import Cluster
from prevoyance.tasks.pipeline.software import source_files
from prevoyance.warehouse import Warehouse
from tests.support import free_port, guarded, is_listening, service, small_insurer, wait_for

pytestmark = pytest.mark.slow
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def outside(tmp_path):
    """A scheduler, and a way to start a named worker whose imports begin in another folder."""
    port, dask = free_port(), [sys.executable, "-P", "-m", "dask"]
    address, environment = f"tcp://127.0.0.1:{port}", guarded(tmp_path)
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            service([*dask, "scheduler", "--port", port, *ON_LOOPBACK], environment, tmp_path / "scheduler")
        )
        wait_for(lambda: is_listening(scheduler, port), "the scheduler")

        def worker(name, first=None):
            path = os.pathsep.join(map(str, filter(None, [first, environment["PYTHONPATH"]])))
            arguments = [
                *dask,
                "worker",
                address,
                "--name",
                name,
                "--nthreads",
                1,
                "--no-nanny",
                *ON_LOOPBACK,
            ]
            return stack.enter_context(
                service(arguments, environment | {"PYTHONPATH": path}, tmp_path / name)
            )

        yield SimpleNamespace(address=address, worker=worker, scheduler=scheduler)


def copy_of_the_code(folder):
    for name, path in source_files().items():
        (folder / "prevoyance" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, folder / "prevoyance" / name)
    return folder


def with_other_code(folder):
    with (copy_of_the_code(folder) / "prevoyance" / "solvency" / "bootstrap.py").open("a") as file:
        file.write("ERROR_FACTOR = 2\n")
    return folder


def with_other_scipy(folder):
    (folder / "scipy-0.9.dist-info").mkdir(parents=True)
    (folder / "scipy-0.9.dist-info" / "METADATA").write_text("Name: scipy\nVersion: 0.9\n")
    return folder


def with_another_release(folder):
    (folder / "prevoyance" / "tasks").mkdir(parents=True)
    (folder / "prevoyance" / "__init__.py").touch()
    return folder


def held_until(release):
    """A chunk is a file, which it creates as it starts."""

    def hold(chunk):
        chunk.touch()
        while not release.exists():
            time.sleep(0.05)
        return chunk.name

    return hold


def test_every_worker_with_other_software_is_refused_by_name(outside, tmp_path, publish):
    from distributed import Client

    outside.worker("same", copy_of_the_code(tmp_path / "a"))
    outside.worker("edited", with_other_code(tmp_path / "b"))
    outside.worker("older-scipy", with_other_scipy(tmp_path / "c"))
    outside.worker("first-release", with_another_release(tmp_path / "d"))
    with Client(outside.address, set_as_default=False) as client:
        client.wait_for_workers(4, timeout=240)
    with pytest.raises(SettingsError) as refusal:
        publish(small_insurer(tmp_path), warehouse=tmp_path / "w", workers=None, scheduler=outside.address)
    reasons = {line.split()[3]: line for line in str(refusal.value).splitlines()[:-1]}
    assert set(reasons) == {"edited", "older-scipy", "first-release"}
    assert reasons["edited"].endswith("other prevoyance code in solvency/bootstrap.py.")
    assert "scipy 0.9 where this run has" in reasons["older-scipy"]
    assert "another release" in reasons["first-release"]
    assert Warehouse(tmp_path / "w").runs() == []


@pytest.mark.parametrize("software", [with_other_code, with_another_release])
def test_a_worker_that_joins_later_computes_nothing_unchecked(outside, tmp_path, software):
    first, chunk = outside.worker("first"), tmp_path / "chunk"
    with Cluster(scheduler=outside.address) as cluster, ThreadPoolExecutor() as pool:
        job = pool.submit(cluster.mapper, held_until(tmp_path / "release"), [chunk])
        wait_for(chunk.exists, "the chunk")
        first.kill()
        chunk.unlink()
        (tmp_path / "release").touch()
        outside.worker("late", software(tmp_path / "other"))
        with pytest.raises(SettingsError, match=r"worker late \(tcp://127.0.0.1:\d+\) is refused"):
            job.result(240)
    assert not chunk.exists()


def test_a_worker_upgraded_without_a_restart_is_refused(outside, tmp_path):
    def refuse(chunk, shared):
        raise DataError(f"chunk {chunk} of {shared} is wrong")

    outside.worker("stale", copy_of_the_code(tmp_path / "code"))
    with Cluster(scheduler=outside.address) as cluster:
        assert cluster.mapper(pow, [2, 3], shared=2) == [4, 9]
        with pytest.raises(DataError, match="chunk 0 of 1 is wrong"):
            cluster.mapper(refuse, [0], shared=1)
        (tmp_path / "code" / "prevoyance" / "solvency" / "bootstrap.py").touch()
        with pytest.raises(SettingsError, match=r"worker stale .* changed since it started"):
            cluster.mapper(abs, [-1])


def test_a_lost_worker_is_waited_for_but_not_for_ever(outside, tmp_path, monkeypatch):
    first, chunk, release = outside.worker("first"), tmp_path / "chunk", tmp_path / "release"
    with Cluster(scheduler=outside.address) as cluster, ThreadPoolExecutor() as pool:
        job = pool.submit(cluster.mapper, held_until(release), [chunk])
        wait_for(chunk.exists, "the chunk")
        first.kill()
        release.touch()
        second = outside.worker("second")
        assert job.result(240) == ["chunk"]

        monkeypatch.setattr(mapper, "WAIT_SECONDS", 2)
        chunk.unlink()
        job = pool.submit(cluster.mapper, held_until(tmp_path / "never"), [chunk], label="Bootstrap")
        wait_for(chunk.exists, "the chunk")
        second.kill()
        with pytest.raises(PassingError, match="no worker for 2 s, during `Bootstrap`"):
            job.result(240)


@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_a_lost_scheduler_is_a_passing_fault(outside, tmp_path, monkeypatch, fate):
    import dask

    outside.worker("first")
    chunk = tmp_path / "chunk"
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        Cluster(scheduler=outside.address) as cluster,
        ThreadPoolExecutor() as pool,
    ):
        job = pool.submit(cluster.mapper, held_until(tmp_path / "never"), [chunk])
        wait_for(chunk.exists, "the chunk")
        monkeypatch.setattr(mapper, "WAIT_SECONDS", 2)
        getattr(outside.scheduler, fate)()
        with pytest.raises(PassingError, match="lost its scheduler"):
            job.result(240)
