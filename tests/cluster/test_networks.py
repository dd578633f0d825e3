"""A real SLURM, and workers in other networks.

`make test-cluster` runs this as root, in a network of its own.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from processes import TESTS, TOY_JOB, assert_same_outcome, result_of, start, wait_for, wait_for_evaluations

JOB = [word.replace("pause=0.02", "pause=0.25") if isinstance(word, str) else word for word in TOY_JOB]


def run(line):
    return subprocess.run(line.split(), check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module", autouse=True)
def network():
    assert [name for name, own in psutil.net_if_stats().items() if own.isup] == [], "use make test-cluster"
    run("ip link set lo up")
    run("ip address add 127.0.0.2/8 dev lo")  # with 127.0.0.1 alone, SLURM resolves no name


@pytest.fixture(scope="module")
def local_run(network, tmp_path_factory):
    out = tmp_path_factory.mktemp("local") / "run"
    result_of(start(*JOB, "--workers", 4, "--out", out))
    return out


@pytest.fixture
def daemon():
    """Starts a process that lasts as long as the test."""
    with ExitStack() as stack:

        def started(*words):
            process = subprocess.Popen(
                [*map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield started


@pytest.fixture
def slurm(daemon, monkeypatch):
    folder, host = Path(tempfile.mkdtemp()), socket.gethostname().partition(".")[0]
    folder.chmod(0o755)
    (key := folder / "munge.key").write_bytes(os.urandom(1024))
    key.chmod(0o600)
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "log", "seed")]
    daemon("munged", "--foreground", "--force", f"--socket={folder}/munge", *files)
    (folder / "slurm.conf").write_text(f"""
        ClusterName=test
        SlurmctldHost={host}(127.0.0.1)
        SlurmUser=root
        AuthInfo=socket={folder}/munge
        CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
        ProctrackType=proctrack/linuxproc
        TaskPlugin=task/none
        SelectType=select/cons_tres
        SelectTypeParameters=CR_CPU
        SlurmdParameters=config_overrides
        ReturnToService=2
        StateSaveLocation={folder}
        SlurmdSpoolDir={folder}/spool
        SlurmctldPidFile={folder}/slurmctld.pid
        SlurmdPidFile={folder}/slurmd.pid
        NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
        PartitionName=all Nodes=ALL Default=YES State=UP
        """)
    slurm = {"cores": 2, "memory": "2GB", "interface": "lo", "log-directory": str(folder)}
    settings = {"jobqueue": {"slurm": slurm}, "distributed": {"deploy": {"lost-worker-timeout": "3s"}}}
    (folder / "jobqueue.yaml").write_text(json.dumps(settings))
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    monkeypatch.setenv("DASK_CONFIG", str(folder / "jobqueue.yaml"))
    wait_for((folder / "munge").exists)
    daemon("slurmctld", "-D")
    daemon("slurmd", "-D", "-N", host)
    wait_for(lambda: "idle" in subprocess.run(["sinfo", "-h"], capture_output=True, text=True).stdout)
    yield
    run("scancel --user root")
    wait_for(lambda: not run("squeue -h"))
    shutil.rmtree(folder)


def jobs(state):
    return run(f"squeue -h -o %i -t {state}").split()


def test_slurm_with_a_job_that_queues_and_one_that_is_cancelled(slurm, local_run, tmp_path):
    process = start(*JOB, "--cluster", "slurm", "--jobs", 3, "--out", tmp_path / "run", cwd=tmp_path)
    wait_for_evaluations(tmp_path / "run")
    running, queueing = jobs("running"), jobs("pending")
    assert (len(running), len(queueing)) == (2, 1)  # the node has room for two
    run(f"scancel {running[0]}")
    wait_for(lambda: queueing[0] in jobs("running") and jobs("pending"))  # one starts late, and one is new
    result_of(process)
    assert_same_outcome(local_run, tmp_path / "run")
    wait_for(lambda: not jobs("running,pending"), seconds=20)


def test_a_job_that_slurm_refuses_is_an_error(slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__QUEUE", "nowhere")
    process = start(*JOB, "--cluster", "slurm", "--out", tmp_path / "run", cwd=tmp_path)
    assert "invalid partition" in complaint_of(process)


def complaint_of(process):
    complaint = process.communicate(timeout=150)[1]
    assert process.returncode == 1 and "Traceback" not in complaint, complaint
    return complaint


@pytest.mark.parametrize(("prologue", "state"), [("exit 3", "FAILED"), ("sleep 600", "RUNNING")])
def test_a_job_whose_worker_never_starts_is_tried_again_and_then_named(
    slurm, tmp_path, monkeypatch, prologue, state
):
    monkeypatch.setenv(
        "DASK_JOBQUEUE__SLURM__JOB_SCRIPT_PROLOGUE", repr(["echo no such module >&2", prologue])
    )
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__DEATH_TIMEOUT", "1")
    complaint = complaint_of(start(*JOB, "--cluster", "slurm", "--out", tmp_path / "run", cwd=tmp_path))
    assert f"after 3 tries. The last time, job 3 brought no worker. Its state is {state}" in complaint
    assert "no such module" in Path(re.search(r"Its log is (.*)", complaint)[1]).read_text()
    assert "Waiting for a worker" in complaint and "compiles" not in complaint and "resume" in complaint
    wait_for(lambda: not jobs("running,pending"), seconds=20)


@pytest.mark.parametrize("reopens", [True, False])
def test_a_refused_resubmission_is_tried_again(slurm, local_run, tmp_path, reopens):
    process = start(*JOB, "--cluster", "slurm", "--out", tmp_path / "run", cwd=tmp_path)
    wait_for_evaluations(tmp_path / "run")
    run("scontrol update PartitionName=all State=DRAIN")
    run(f"scancel {jobs('running')[0]}")
    next(line for line in process.stderr if "took no new job" in line)
    if reopens:
        run("scontrol update PartitionName=all State=UP")
        result_of(process)
        assert_same_outcome(local_run, tmp_path / "run")
    else:
        assert "after 3 tries. The last time, the batch system took no new job" in complaint_of(process)


def test_jobs_outlast_a_run_unless_the_user_says_otherwise_and_one_that_cannot_start_is_noticed(
    slurm, tmp_path, monkeypatch
):
    run("scontrol update PartitionName=all MaxTime=60")
    process = start(*JOB, "--cluster", "slurm", "--out", tmp_path / "run", cwd=tmp_path)
    assert wait_for(lambda: run("squeue -h -o %l").split())[0] == "4:00:00"
    assert "PENDING (PartitionTimeLimit)" in complaint_of(process)
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__WALLTIME", "00:30:00")
    process = start(*JOB, "--cluster", "slurm", "--out", tmp_path / "run", cwd=tmp_path)
    assert wait_for(lambda: run("squeue -h -o %l -t running").split()) == ["30:00"]
    process.terminate()
    process.communicate()


@pytest.mark.parametrize("cut", [5, 25])
def test_a_link_is_cut_for_a_while(daemon, local_run, tmp_path, monkeypatch, cut):
    """After 15 s the scheduler gives a silent worker up. Before that, the worker carries on."""
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL", "15s")
    monkeypatch.setenv("PYTHONPATH", str(TESTS.parent))
    dask, port = [sys.executable, "-m", "dask"], 8700 + cut
    daemon(*dask, "scheduler", "--no-dashboard", "--port", port, "--dashboard-address", "127.0.0.1:0")
    for number in (cut, cut + 1):
        holder = daemon("unshare", "--net", "sleep", 900).pid
        wait_for(lambda pid=holder: psutil.Process(pid).name() == "sleep")
        inside, net = f"nsenter --net --target {holder}", f"10.9.{number}"
        run(f"ip link add link{number} type veth peer name uplink netns {holder}")
        for place, device, address in (("", f"link{number}", 1), (inside, "uplink", 2)):
            run(f"{place} ip address add {net}.{address}/24 dev {device}")
            run(f"{place} ip link set {device} up")
        run(f"{inside} ip link set lo up")
        run(f"{inside} ip route add default via {net}.1")
        worker = ["worker", f"tcp://{net}.1:{port}", "--host", f"{net}.2", "--nthreads", 2, "--no-nanny"]
        daemon(*inside.split(), *dask, *worker, "--no-dashboard")
    process = start(*JOB, "--scheduler", f"tcp://127.0.0.1:{port}", "--out", tmp_path / "run")
    wait_for_evaluations(tmp_path / "run")
    run(f"ip link set link{cut} down")
    time.sleep(cut)
    assert process.poll() is None
    run(f"ip link set link{cut} up")
    assert not any("failed" in warning for warning in result_of(process)["warnings"])
    assert_same_outcome(local_run, tmp_path / "run")
