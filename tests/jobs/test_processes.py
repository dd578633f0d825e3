"""Real commands, killed in real ways."""

import logging
import os
import resource
import signal
import sys

import psutil
import pytest
import xarray as xr
from processes import (
    TOY_JOB,
    assert_same_outcome,
    outside_cluster,
    recorded,
    result_of,
    start,
    still_running,
    wait_for,
    wait_for_evaluations,
)
from toys import TOY

import calib
from calib.execution.cluster import Cluster

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    assert {"best", "error", "error_se", "runs", "seconds", "out"} <= result_of(
        start(*TOY_JOB, "--out", out, "--workers", 1)
    ).keys()
    return out


def fails_cleanly(job, code, *causes):
    out, err = job.communicate(timeout=120)
    assert (job.returncode, out) == (code, ""), err
    assert all(cause in err for cause in causes) and "Traceback" not in err, err


def test_kills_an_interrupt_and_a_full_disk_change_nothing(undisturbed, tmp_path):
    command = [*TOY_JOB, "--out", tmp_path, "--workers", 1]
    for evaluations, ending in ((0, "kill"), (1, "interrupt"), (40, "kill"), (0, "disk")):
        job = start(*command)
        wait_for_evaluations(tmp_path, evaluations)
        if ending == "disk":  # no file may grow any more
            wait_for(lambda job=job: len(psutil.Process(job.pid).children(recursive=True)) >= 2)
        before, children = recorded(tmp_path), psutil.Process(job.pid).children(recursive=True)
        if ending == "kill":
            job.kill()
            job.communicate()
        elif ending == "interrupt":
            os.killpg(job.pid, signal.SIGINT)
            fails_cleanly(job, 130, "Run the same command to resume")
        elif hasattr(resource, "prlimit"):
            resource.prlimit(job.pid, resource.RLIMIT_FSIZE, (100, 100))
            fails_cleanly(job, 1, "cannot write", "resume")
        else:
            job.communicate()
        wait_for(lambda children=children: not still_running(children))
        xr.testing.assert_equal(recorded(tmp_path).isel(evaluation=slice(before.sizes["evaluation"])), before)
    result_of(start(*command))
    assert_same_outcome(undisturbed, tmp_path)


def test_a_local_job_is_private_exclusive_and_survives_a_dead_worker(undisturbed, tmp_path):
    job = start(*TOY_JOB, "--out", tmp_path, "--workers", 2)
    wait_for_evaluations(tmp_path)
    job.send_signal(signal.SIGSTOP)  # so that it cannot finish before it has been looked at
    family = [psutil.Process(job.pid), *psutil.Process(job.pid).children(recursive=True)]
    listening = [c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert len(listening) >= 4 and set(listening) == {"127.0.0.1"}
    fails_cleanly(start(*TOY_JOB, "--out", tmp_path), 2, "in use")
    next(process for process in family if process.pid != job.pid and process.net_connections()).kill()
    job.send_signal(signal.SIGCONT)
    result_of(job)
    assert_same_outcome(undisturbed, tmp_path)


def test_an_outside_cluster_whose_workers_and_scheduler_come_and_go(undisturbed, tmp_path):
    out = tmp_path / "run"
    with outside_cluster(tmp_path / "first") as cluster:
        worker = cluster.add_worker()
        job = start(*TOY_JOB, "--out", out, "--scheduler", cluster.address)
        wait_for_evaluations(out)
        worker.kill()
        cluster.add_worker()
        wait_for_evaluations(out, recorded(out).sizes["evaluation"] + 1)
        cluster.scheduler.kill()
        fails_cleanly(job, 1, "lost the dask scheduler", "resume")
    with outside_cluster(tmp_path / "second") as cluster:
        cluster.add_worker(), cluster.add_worker()
        result_of(start(*TOY_JOB, "--out", out, "--scheduler", cluster.address))
    assert_same_outcome(undisturbed, out)


def test_a_connection_lost_in_the_middle_of_a_message_logs_no_traceback(client, caplog, monkeypatch):
    caplog.set_level("INFO", "distributed")  # as dask sets it
    monkeypatch.setattr(logging.getLogger("distributed.batched"), "handlers", [caplog.handler])
    cluster = Cluster({"scheduler": client.scheduler.address})
    with cluster:
        sender = cluster.client.scheduler_comm

        async def send_and_break():
            sender.send({"op": "heartbeat-client"})
            sender.comm.abort()

        cluster.client.sync(send_and_break)
        wait_for(sender.stopped.is_set)
    assert "Traceback" not in caplog.text


@pytest.mark.parametrize(
    ("build", "cause"), [(None, "not installed there"), ("0.0.1", "it has crowdcalib 0.0.1")]
)
def test_a_worker_with_the_wrong_package_says_so(tmp_path, build, cause):
    package = tmp_path / "other" / "calib"
    (package / "execution").mkdir(parents=True)
    (package / "__init__.py").touch()
    if build:
        (package / "execution" / "work.py").write_text(f"BUILD = {build!r}")
    with outside_cluster(tmp_path / "cluster") as cluster:
        cluster.add_worker(path=package.parent)
        with pytest.raises(calib.JobError, match=cause):
            calib.calibrate(**TOY, out=tmp_path / "run", scheduler=cluster.address)


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import calib\n"
        "fit = calib.evaluate_parameters('blackfriday', set={'v_d': 5}, replicates=2, workers=1)\n"
        "print(fit['counts'][-1])"
    )
    assert os.popen(f"{sys.executable} {tmp_path / 'script.py'}").read() == "268\n"


def test_an_interrupt_ends_the_programs_that_a_simulator_started(tmp_path):
    job = start(*TOY_JOB[:3], "--simulator", "toys:external", "--out", tmp_path, "--workers", 1)
    family = psutil.Process(job.pid).children
    wait_for(lambda: any(process.name() == "sleep" for process in family(recursive=True)))
    children = family(recursive=True)
    os.killpg(job.pid, signal.SIGINT)
    fails_cleanly(job, 130, "Interrupted")
    wait_for(lambda: not still_running(children), seconds=10)


@pytest.mark.parametrize("stop", ["SIGHUP", "SIGKILL"])
def test_a_program_does_not_outlive_a_hang_up_or_a_kill(tmp_path, stop):
    program = [
        "--command",
        "sh -c 'sleep 600; echo {gap} {seed}'",
        "--output",
        "out.csv",
        "--vary",
        "gap=0:1",
    ]
    job = start("calib.de", "--target", "barracks", *program, "--out", tmp_path, "--workers", 1)
    family = psutil.Process(job.pid).children
    wait_for(lambda: any(process.name() == "sleep" for process in family(recursive=True)))
    children = family(recursive=True)
    os.killpg(job.pid, getattr(signal, stop))
    if stop == "SIGHUP":
        fails_cleanly(job, 130, "Interrupted")
    job.communicate(timeout=60)
    wait_for(lambda: not still_running(children), seconds=10)


def test_a_workers_own_trouble_is_not_blamed_on_the_scheduler(client):
    with pytest.raises(calib.JobError, match="a worker failed.*no-such-file"):
        list(Cluster({"client": client}).map("read", lambda names: [os.stat(*names)], ["no-such-file"]))
