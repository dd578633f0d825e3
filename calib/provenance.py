"""What computed a result. A stored run answers only for the very code and input that produced it."""

from functools import cache
from typing import Any

from .execution.files import plain
from .execution.work import LIBRARIES, RUN_CODE, digest
from .problem import Problem, Target
from .problem.first_law import LAW
from .problem.target import OF_REPORTS
from .sources import fingerprint_of_sources


@cache
def engine() -> dict[str, str]:
    """What every run rests on."""
    return {"crowdcalib": RUN_CODE, "libraries": LIBRARIES}


@cache
def statistics() -> dict[str, str]:
    """What a posterior rests on besides."""
    files = ("chains", "emulator", "likelihood", "posterior", "summaries", "training", "valley")
    return {"statistics": fingerprint_of_sources(f"calib/uncertainty/{name}.py" for name in files)}


def _as_simulated(target: dict[str, Any]) -> dict[str, Any]:
    return {key: table for key, table in target.items() if key not in OF_REPORTS}


def of_problem(problem: Problem) -> dict[str, str]:
    asked = plain(problem.document() | {"simulator": None})
    asked["targets"] = [*map(_as_simulated, asked["targets"])]
    found = engine() | {"input": f"{digest(asked) % 16**12:012x}"}
    if problem.simulator:
        found["simulator"] = problem.simulator.fingerprint
    elif law := problem.law_shipment:
        found["simulator"] = law.fingerprint
    if shipment := problem.shipment:
        found["observations"] = shipment.fingerprint
    measures = [table for target in problem.targets for table in target.measures.values()]
    if fingerprints := sorted({table["fingerprint"] for table in measures if "function" in table}):
        found["measures"] = " ".join(fingerprints)
    return found


def of_posterior(problem: Problem) -> dict[str, str]:
    return of_problem(problem) | statistics()


def essence(job: dict[str, Any]) -> dict[str, Any]:
    """A job's identity, less what only outdates its results: code, and details of a curve."""
    essential = {key: value for key, value in job.items() if key != LAW}
    if job.get("simulator"):
        essential["simulator"] = job["simulator"]["name"]
    essential["targets"] = [
        _as_simulated(Target.stored(stored).thinned().document()) for stored in job.get("targets", ())
    ]
    for target in essential["targets"]:
        kept = target["observation"].keys() & {"times", "counts", "diagram", "added", "fit"}
        target["observation"] = plain({key: target["observation"][key] for key in kept})
    return essential
