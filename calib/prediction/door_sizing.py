"""The engineer's question: how wide must the door be? Answered by one or several fitted models."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from sim_core.parameters import Values
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError, error_source
from ..execution.cluster import ClusterOptions
from ..execution.files import Folder, read_json
from ..inputs.build_problem import as_list
from ..job import Job, command_line
from ..notices import objection, warning
from ..results.findings import Json, restore
from ..results.fits import Fit
from ..results.predictions import Doors, DoorTimes, Option
from ..simulators import SimulatorLike
from .basis import Basis
from .changes import Change
from .comparison import MOST_OPTIONS, checked_limit, compared, notices_of
from .forecast import checked_replicates

_DISAGREEMENT = 1.25  # a ratio of two models' times
_IDLE = 0.2  # the time falls like 1/width if the door limits it, and more slowly than this power if not
_NO_GAIN = 1.1  # a ratio of two doors' times


def _widths(given: str | Sequence[float]) -> list[float]:
    with error_source("--widths"):
        words = given.split(",") if isinstance(given, str) else list(given)
        if not 0 < len(words) <= MOST_OPTIONS:
            raise InputError(f"give from 1 to {MOST_OPTIONS} widths in metres, such as 0.9,1.2,1.8")
        return sorted({SCENARIO_VALUES["door_width"].check(word) for word in words})


def _door_limits_below(widths: list[float], found: list[Option]) -> float | None:
    """The least width on which no wider one gains much. Near the widest, queues must hardly stand too."""
    times = [(each.within_model or each).total_time["50"] for each in found]
    for index, (width, time) in enumerate(zip(widths, times, strict=True)):
        gains = [
            (time / then, wider / width) for wider, then in zip(widths[index:], times[index:], strict=True)
        ]
        clearly_wider = [gain < ratio**_IDLE for gain, ratio in gains if ratio >= 1.2]
        spent = found[index].time_spent
        queues_are_short = spent is not None and spent.queue_stands < _IDLE * time < math.inf
        if all(gain < _NO_GAIN for gain, _ in gains) and (
            all(clearly_wider) if clearly_wider else queues_are_short
        ):
            return width
    return None


def _door_times(run: Basis, found: list[Option], widths: list[float]) -> DoorTimes:
    stored_fit, totals = read_json(run.folder / "result.json"), [each.total_time for each in found]
    fits = restore(Fit, stored_fit).targets if stored_fit else []
    meeting = [width for width, each in zip(widths, found, strict=True) if each.meets]
    return DoorTimes(
        run=str(run.folder),
        model=run.fitted.model if run.fitted else "",
        target=found[0].target,
        error=next((fit.error for fit in fits if fit.name == found[0].target), math.nan),
        people=found[0].people,
        from_first_exit=found[0].from_first_exit,
        total_time=totals,
        within_model=[(each.within_model or each).total_time for each in found],
        hand_rule=[each.hand_rule for each in found],
        time_spent=[each.time_spent for each in found],
        door_limits_below=_door_limits_below(widths, found),
        narrowest=min(meeting, default=None),
        samples_id=found[0].samples_id,
        objections=[each.objections for each in found],
        verdicts=[each.verdict for each in found],
        other_crowd=[each.other_crowd.total_time for each in found if each.other_crowd],
    )


def _disagreement(widths: list[float], runs: list[DoorTimes]) -> str | None:
    """Where the models alone are furthest apart, if that is far."""
    ratios = []
    for index in range(len(widths)):
        medians = [run.within_model[index]["50"] for run in runs]
        ratios.append(max(medians) / min(medians) if 0 < min(medians) < math.inf else 1.0)
    if max(ratios) <= _DISAGREEMENT:
        return None
    index, claims = ratios.index(max(ratios)), []
    for run in runs:
        median = run.within_model[index]["50"]
        time = f"gives {median:.3g} s" if math.isfinite(median) else "never empties"
        claims.append(f"{run.model} (fitted to {run.error:.2f} s) {time}")
    return (
        f"the models disagree: for a door of {widths[index]:g} m, {' and '.join(claims)}. "
        "A good fit does not tell which is right, so go by the slower"
    )


def _options(
    job: Job, basis: Basis, changes: dict[str, Change], replicates: int | None, within: float | None
) -> list[Option]:
    options = compared(job, basis, changes, replicates, within)
    if len(options) > 1 and any("door_width" not in option.changes for option in options):
        raise InputError(
            f"{basis.folder}: door_width has no effect on this simulator, so it cannot size a door"
        )
    return options


def compare_doors(
    run: Folder | Sequence[Folder],
    *,
    widths: str | Sequence[float],
    within: float | None = None,
    crowd: str | None = None,
    set: Values | None = None,
    replicates: int | None = None,
    seed: int = 0,
    simulator: SimulatorLike | None = None,
    **where: Unpack[ClusterOptions],
) -> Json:
    """Compare widths of a door, by one calibration or by several.

    Args:
        run: The folder of each calibration. The result goes to `doors.json` and the report in each.
        widths: In metres. In a plan with several exits, `set={"exit": NAME}` says whose they are.
        within: The limit for the 95th percentile, in seconds from the alarm.
        crowd: Whom the verdicts are for, as in `predict_evacuation`.
        set: Values that hold for all widths.
        replicates: Runs for each width. By default, as many as `compare_designs` would make.
        seed: Decides every random number.
        simulator: Your own, if the calibrations were of it and it cannot be imported by name.
        **where: Where to run, as in `calibrate`.

    Returns:
        The `narrowest` of the widths that meets the limit by every calibration, without an objection.

    Examples:
        >>> calib.compare_doors("runs/drill", widths=[0.9, 1.2, 1.8], within=60)["narrowest"]
    """
    job, sizes = Job(seed, where), _widths(widths)
    replicates, within = checked_replicates(replicates), checked_limit(within)
    if "door_width" in (set or {}):
        raise InputError("give the door's widths with --widths, not with --set")
    folders, settings = [*dict.fromkeys(map(Path, as_list(run)))], dict(set or {})
    options = {"widths": ",".join(f"{width:g}" for width in sizes), "within": within, "set": set}
    command = command_line("doors", (), folders, **options, crowd=crowd, replicates=replicates, seed=job.seed)
    if not (runs := [Basis.of(folder, None, simulator, command, crowd) for folder in folders]):
        raise InputError("give at least one calibration's folder")
    changes = []
    for each in runs:
        with error_source(each.folder):
            changes.append(
                {f"{size:g} m": each.change(None, settings | {"door_width": size}) for size in sizes}
            )
    with job.cluster:
        for each in runs:
            each.settle(job, [])
        found = [_options(job, *each, replicates, within) for each in zip(runs, changes, strict=True)]

    times = [_door_times(*each, sizes) for each in zip(runs, found, strict=True)]
    disagreement = _disagreement(sizes, times)
    notices = [objection("models_disagree", disagreement)] if disagreement else []
    if len({(each.target, each.people) for each in times}) > 1:
        text = "the runs are for different targets or crowds; SFPE and IMO are given for the first"
        notices.append(warning("different_targets", text))
    for each, listed in zip(runs, found, strict=True):
        notices += notices_of(listed, str(each.folder) if len(runs) > 1 else "")
    meeting = [size for n, size in enumerate(sizes) if all(run.verdicts[n] == "yes" for run in times)]
    doors = Doors(
        widths=sizes,
        within=within,
        crowd=runs[0].crowd,
        runs=times,
        sfpe=[each.sfpe for each in found[0]],
        imo=[each.imo for each in found[0]],
        narrowest=min(meeting, default=None),
        changes={name: value for name, value in found[0][0].changes.items() if name != "door_width"},
        disagreement=disagreement,
        notices=notices,
    )
    results = []
    for each, asked, listed in zip(runs, changes, found, strict=True):
        with job.holding(each.record(asked[listed[0].name].fitted, "doors")):
            results.append(job.finish(replace(doors, options=listed)))
    return results[0]
