"""Results do not depend on who computes them."""

import os

import pytest
from test_runner import QUICK, contents


def test_one_job_two_jobs_and_a_dask_cluster_agree(cli, tmp_path):
    distributed = pytest.importorskip("distributed")

    def report(name, *words):
        environment = os.environ | {"FOGKIT_CACHE": str(tmp_path / f"{name}-cache")}
        done = cli("report", "02", *QUICK, "-p", "patients", "1,2", "--out", tmp_path / name, *words, env=environment)
        assert done.returncode == 0, done.stderr
        return contents(tmp_path / name / "tables"), (tmp_path / name / "claims.csv").read_bytes()

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        on_cluster = report("dask", "--scheduler", cluster.scheduler_address)
        assert all(n > 10 for n in client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert on_cluster == report("one", "--jobs", 1) == report("two", "--jobs", 2)
