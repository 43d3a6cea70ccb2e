import os
import signal

import numpy as np
import psutil
import pytest

from prevoyance import DataError
from prevoyance.base.parallel import seeds, serial


def test_results_come_in_order_and_equal_the_serial_ones(dask_mapper):
    def draw(seed, shared):
        return np.random.default_rng(seed).random() * shared["scale"]

    chunks, shared = seeds(1, "test", 20), {"scale": 3.0}
    assert dask_mapper(draw, chunks, shared=shared) == serial(draw, chunks, shared=shared)


def test_an_error_on_a_worker_keeps_its_type_and_message(dask_mapper):
    def refuse(chunk):
        raise DataError(f"chunk {chunk} is wrong")

    with pytest.raises(DataError, match="chunk 0 is wrong"):
        dask_mapper(refuse, [0])


def test_a_local_worker_leaves_ctrl_c_to_the_run(dask_mapper):
    assert dask_mapper(signal.getsignal, [signal.SIGINT]) == [signal.SIG_IGN]


@pytest.mark.slow
def test_a_local_worker_has_one_thread_whatever_the_user_asks_for(monkeypatch):
    from prevoyance.tasks.pipeline.cluster import Cluster

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with Cluster(workers=1) as cluster:
        assert cluster.mapper(os.getenv, ["OPENBLAS_NUM_THREADS"]) == ["1"]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "2"


def test_a_local_worker_keeps_freed_memory(dask_mapper):
    assert dask_mapper(os.getenv, ["MALLOC_TRIM_THRESHOLD_"]) == [None]


def test_the_local_cluster_listens_on_loopback_only(dask_mapper):
    dask_mapper(abs, [-1])
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    held = {one.laddr.ip for member in family for one in member.net_connections() if one.status == "LISTEN"}
    assert held == {"127.0.0.1"}


def test_a_worker_killed_mid_simulation_costs_only_time(publish, examples, tmp_path, monkeypatch):
    from prevoyance.tasks.pipeline import mapper
    from prevoyance.warehouse.compare import compare_runs

    call, marker = mapper._call, tmp_path / "killed"

    def die_once(job, shared):
        result = call(job, shared)
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return result
        return os.kill(os.getpid(), signal.SIGKILL)

    undisturbed = publish(examples / "treaty.toml", report=False)
    monkeypatch.setattr(mapper, "_call", die_once)
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    disturbed = publish(examples / "treaty.toml", report=False, workers=2)
    assert "MKL_NUM_THREADS" not in os.environ
    assert marker.exists()
    assert compare_runs(undisturbed, disturbed) == []
