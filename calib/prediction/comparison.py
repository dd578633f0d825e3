"""Designs side by side, on common random numbers, and the least value of a number that meets a time."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from scipy import stats

from sim_core.parameters import Parameter, Values

from ..errors import InputError, error_source
from ..execution.cluster import ClusterOptions
from ..execution.files import Folder
from ..inputs.build_problem import Targets, as_list
from ..job import Job, command_line
from ..notices import Notice, merged
from ..results.findings import Json
from ..results.predictions import Comparison, Difference, Option, Prediction
from ..simulators import SimulatorLike
from .basis import Basis
from .changes import Change, ShutInTurn
from .forecast import checked_replicates, forecast
from .precision import PRECISION
from .verdict import judged, slowest_reading

MOST_OPTIONS = 100
_TRIALS = 5  # values that are tried between two listed ones


def checked_limit(within: float | None) -> float | None:
    return None if within is None else Parameter("within", "s", None, "", 1e-3).check(within)


def forecast_option(
    job: Job, basis: Basis, asked: Change, replicates: int | None, within: float | None
) -> Prediction:
    """Half the usual precision tells options apart. All of it is needed only near the limit."""
    return forecast(job, basis, asked, replicates, from_alarm=True, precision=2 * PRECISION, within=within)


def difference_of(found: Prediction, first: Prediction) -> Difference | None:
    """The difference in time, run by run, as far as both have the same seeds."""
    pairs = np.array([*zip(found.run_times, first.run_times, strict=False)])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 2 or np.isinf(pairs).any():
        return None
    gaps = pairs[:, 0] - pairs[:, 1]
    reach = stats.t.ppf(0.95, len(gaps) - 1) * stats.sem(gaps)
    return Difference(mean=gaps.mean(), interval=(gaps.mean() - reach, gaps.mean() + reach))


def as_option(name: str, found: Prediction, first: Prediction, within: float | None) -> Option:
    verdict, notices = (None, found.notices) if within is None else judged(found, within)
    difference = None if found is first else difference_of(found, first)
    fields: dict[str, Any] = vars(found) | {"notices": notices}
    return Option(**fields, name=name, verdict=verdict, difference=difference)


def compared(
    job: Job, basis: Basis, changes: Mapping[str, Change], replicates: int | None, within: float | None
) -> list[Option]:
    """An option for each of the `changes`, under its name."""
    found = [forecast_option(job, basis, asked, replicates, within) for asked in changes.values()]
    return [as_option(name, each, found[0], within) for name, each in zip(changes, found, strict=True)]


def notices_of(options: Sequence[Option], source: str = "") -> list[Notice]:
    return merged({option.name: option.notices for option in options}, source)


def _choices(option: Values, settings: Values) -> list[dict[str, Any]]:
    """Every combination. Names that are joined by + take their values together."""
    axes = []
    for name, given in option.items():
        values = (
            [word.strip() for word in given.split(",")]
            if isinstance(given, str)
            else list(np.atleast_1d(given).tolist())
        )
        if "" in values or not values or len(set(values)) < len(values):
            raise InputError(f"--option {name} needs different values, with commas between them")
        axes.append([(name, value) for value in values])
    names = [*settings, *(joined for name in option for joined in name.split("+"))]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} is given twice, by --option or --set: keep one")
    if math.prod(map(len, axes)) > MOST_OPTIONS:
        raise InputError(f"there are more than {MOST_OPTIONS} options: give fewer values")
    return [dict(chosen) for chosen in itertools.product(*axes)]


def _settings(choice: Values) -> dict[str, Any]:
    stated = {joined: value for name, value in choice.items() for joined in name.split("+")}
    shut = str(stated.pop("shut", "none"))
    return stated if shut.lower() == "none" else stated | {"shut": ShutInTurn(shut)}


def _numbers(choices: list[dict[str, Any]]) -> list[float]:
    """Empty unless the choices are values of one number."""
    try:
        numbers = [float(value) for choice in choices for value in choice.values()]
    except ValueError:
        return []
    is_number = len(numbers) == len(choices) and not {"shut", "exit"} & choices[0].keys()
    return numbers if is_number and all(map(math.isfinite, numbers)) else []


def _step_for(name: str, good: float, bad: float) -> float:
    """The step between values that are worth telling apart."""
    step = 0.05 if name.endswith("width") else 10 ** math.floor(math.log10(max(abs(good), abs(bad)) / 20))
    return max(step, 1) if name.endswith("people") else step


def _edge(
    tried: dict[float, Option],
    good: float,
    bad: float,
    step: float,
    within: float,
    predict: Callable[[float], Option],
) -> float:
    """The value nearest to `bad` that meets the limit, by false position on the nearly linear 1/time."""
    for _ in range(_TRIALS):
        low, high = sorted((good, bad))
        inner = np.arange(math.floor(low / step + 1e-6) + 1, math.ceil(high / step - 1e-6)) * step
        if not len(inner):
            break
        quick, slow = (1 / max(slowest_reading(tried[value]), 1e-9) for value in (good, bad))
        share = (quick - 1 / within) / (quick - slow) if 0 < slow < 1 / within else 0.5
        value = round(float(inner[np.abs(inner - (good + share * (bad - good))).argmin()]), 9)
        tried[value] = predict(value)
        good, bad = (value, bad) if tried[value].meets else (good, value)
    return good


def _ends(
    name: str, tried: dict[float, Option], within: float, predict: Callable[[float], Option]
) -> list[float | None]:
    """The least and the most that meet the limit. Neither is looked for beyond the listed values."""
    listed, ends = sorted(tried), list[float | None]()
    for values in (listed, listed[::-1]):
        first = next((index for index, value in enumerate(values) if tried[value].meets), None)
        if first:
            good, bad = values[first], values[first - 1]
            ends.append(_edge(tried, good, bad, _step_for(name, good, bad), within, predict))
        else:
            ends.append(None if first is None else values[0])
    return ends


def _name(label: str, choice: Mapping[str, Any]) -> str:
    return ", ".join([*filter(None, [label]), *(f"{name}={value}" for name, value in choice.items())])


def _labels(targets: list[Any], changes: list[Change]) -> list[str]:
    """The targets' names, or else their files', or else their numbers."""
    names = [asked.problem.targets[0].name for asked in changes]
    files = [Path(given).stem if isinstance(given, str | Path) else "" for given in targets]
    numbered = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return next(labels for labels in (names, files, numbered) if len({*labels} - {""}) == len(targets))


def compare_designs(
    run: Folder | None = None,
    *,
    target: Targets = (),
    option: Values | None = None,
    within: float | None = None,
    crowd: str | None = None,
    set: Values | None = None,
    replicates: int | None = None,
    seed: int = 0,
    simulator: SimulatorLike | None = None,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> Json:
    """Predict several designs, or one with several values of some numbers, on the same seeds.

    Args:
        run: A calibration's folder. Without one, design values hold, as in `predict_evacuation`.
        target: One design or several.
        option: Name -> values to try, such as `{"east.width": [1.2, 1.5]}`. Several names give every
            combination, and `"east.width+west.width"` sets both alike. `shut` takes exits, or `"none"`.
        within: The limit for the 95th percentile, in seconds from the alarm.
        crowd: Whom the verdicts are for, as in `predict_evacuation`.
        set: Values that hold for all options.
        replicates: Runs for each option. By default, until its 95th percentile is known to 4%, or to 2%
            if that may decide whether it meets the limit; or until that verdict is clear.
        seed: Decides every random number.
        simulator: Your own, in place of a built-in model.
        out: The folder for the results, where there is no `run`.
        **where: Where to run, as in `calibrate`.

    Returns:
        A prediction for each of the `options`. It is also written to `compare.json`.

    Examples:
        >>> found = calib.compare_designs(target="office.toml", option={"east.width": [1, 1.5]}, within=400)
        >>> [(each["name"], each["verdict"]) for each in found["options"]], found["least"]
    """
    job, settings, targets = Job(seed, where), dict(set or {}), as_list(target) or [None]
    replicates, within = checked_replicates(replicates), checked_limit(within)
    choices = _choices(option or {}, settings)
    if not 2 <= len(targets) * len(choices) <= MOST_OPTIONS:
        raise InputError(
            f"give from 2 to {MOST_OPTIONS} things to compare, by --target or --option NAME=V1,V2"
        )
    options = {"option": option, "within": within, "set": set, "replicates": replicates, "seed": job.seed}
    line = command_line("compare", target, run, **options, crowd=crowd, simulator=simulator)
    basis = Basis.of(run, out, simulator, line, crowd)

    def asked_for(place: Any, choice: Values) -> Change:
        with error_source(_name("", choice)):
            return basis.change(place, settings | _settings(choice))

    changes = [asked_for(place, choice) for place in targets for choice in choices]
    labels = _labels(targets, changes[:: len(choices)]) if len(targets) > 1 else [""]
    names = [_name(label, choice) for label in labels for choice in choices]
    with job.cluster:
        basis.settle(job, changes)
        listed = compared(job, basis, dict(zip(names, changes, strict=True)), replicates, within)
        result = Comparison(options=listed, within=within, crowd=basis.crowd)
        if len(targets) == 1 and (values := _numbers(choices)):
            (number,), tried = choices[0], dict(zip(values, listed, strict=True))

            def predict(value: float) -> Option:
                choice = {number: f"{value:g}"}
                prediction = forecast_option(job, basis, asked_for(targets[0], choice), replicates, within)
                return as_option(_name("", choice), prediction, listed[0], within)

            least, most = _ends(number, tried, within, predict) if within else (None, None)
            between = [tried[value] for value in sorted(tried.keys() - {*values})]
            result = replace(result, number=number, least=least, most=most, between=between)
    with job.holding(basis.record(changes[0].problem, "compare")):
        return job.finish(replace(result, notices=notices_of([*listed, *result.between])))
