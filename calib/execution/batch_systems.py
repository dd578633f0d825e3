"""What dask-jobqueue does not tell: how a batch system's job is doing, and where its log is."""

import asyncio
import re
import shlex
from pathlib import Path
from typing import Any, Literal, NamedTuple

Phase = Literal["waiting", "running", "over"]
_ANSWER_WITHIN = 30.0  # s
_LOG_LINES = 5


class System(NamedTuple):
    """`query` and a job's number give its state. If that is neither `running` nor `over`, it still waits."""

    cluster: str  # dask-jobqueue's class
    query: str
    running: str
    over: str  # also where it waits for what will never come


_SLURM_OVER = (
    "COMPLETED|FAIL|CANCELLED|TIMEOUT|OUT_OF_MEMORY|DEADLINE|Invalid job id|Partition(Time|Node)Limit|"
    "PartitionConfig|MaxWall|BadConstraints|launch failed"
)
SYSTEMS = {
    "slurm": System(
        "SLURMCluster", "squeue --noheader --states=all --format='%T (%r)' --jobs", "RUNNING", _SLURM_OVER
    ),
    "pbs": System("PBSCluster", "qstat -f", "job_state = R", "job_state = [CF]|Unknown Job|has finished"),
    "sge": System("SGECluster", "qstat -j", r"(?m)^usage", "do not exist|error reason"),
    "lsf": System("LSFCluster", "bjobs -noheader -o stat", "RUN", "DONE|EXIT|is not found"),
    "oar": System("OARCluster", "oarstat -s -j", "Running", "Terminated|Error"),
    "moab": System("MoabCluster", "checkjob", "State: Running", "State: (Completed|Removed)|cannot locate"),
    "htcondor": System("HTCondorCluster", "condor_q -nobatch", "1 running", "query: 0 jobs|1 held"),
}


async def state_of(system: System, job: Any) -> tuple[Phase, str]:
    """The phase of one of dask-jobqueue's jobs, and the system's own words. No answer ends no job."""
    try:
        words, pipe = [*shlex.split(system.query), job.job_id], asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(*words, stdout=pipe, stderr=asyncio.subprocess.STDOUT)
    except OSError as error:
        return "waiting", str(error)
    try:
        answer = (await asyncio.wait_for(process.communicate(), _ANSWER_WITHIN))[0].decode(errors="replace")
    except TimeoutError:
        process.kill()
        return "waiting", "no answer"
    phases: tuple[tuple[Phase, str], ...] = (("over", system.over), ("running", system.running))
    for phase, pattern in phases:
        if line := next((line for line in answer.splitlines() if re.search(pattern, line)), ""):
            return phase, line.strip()
    return "waiting", answer.strip()


def about_log(job: Any) -> str:
    """The path of a job's log and its last lines, or else where there is none."""
    folder = Path(job.log_directory or "").absolute()
    logs = [path for path in folder.glob(f"*{job.job_id}*") if re.search(rf"\D{job.job_id}\b", path.name)]
    if not (logs := [path for path in logs if path.is_file()]):
        return f"It left no log in {folder}"
    path = max(logs, key=lambda path: path.stat().st_size)
    return "\n  | ".join([f"Its log is {path}", *path.read_text(errors="replace").splitlines()[-_LOG_LINES:]])
