"""The simulator protocol: scenario, parameters, seed -> result."""

import math

import numpy as np

from .engine import Engine, Limits, populate, run
from .models import model_of, resolve
from .navigation.layout import layout_of
from .parameters import InputError, Parameter, Values
from .people.behaviours import Stairs
from .people.crowd import Crowd, place
from .people.traits import Traits, draw
from .people.wayfinding import Wayfinding
from .result import Result
from .scenario import Scenario
from .settling import prepare

PATIENCE = 120.0  # s with nobody out after which a run has stalled
LARGE_CROWD = 500  # people


def check_pairing(scenario: Scenario, parameters: Values, until_out: int | None) -> Engine:
    """The engine for these parameters, if it can run this scenario that far."""
    values = resolve(parameters)
    if values.get("shortcuts", 0) is None:  # a small place gains nothing by them
        values = values | {"shortcuts": int(len(scenario.parts) > 1 or scenario.people >= LARGE_CROWD)}
    engine = model_of(parameters).engine(values, scenario.widest_body / 2)
    if engine.cutoff < scenario.widest_body:
        raise InputError(
            f"cutoff = {engine.cutoff:g} m is less than a body's diameter, {scenario.widest_body:.3g} m: "
            "raise cutoff"
        )
    if engine.leavers and (scenario.groups or scenario.stairs or scenario.access):
        raise InputError("this model is of no evacuation, and knows neither groups, stairs nor shut exits")
    leavers = engine.leavers or scenario.people
    if until_out and not scenario.reinject and not 0 < until_out <= leavers:
        raise InputError(
            f"{until_out} people must get out, but only {leavers} can leave in this model and crowd"
        )
    return engine


def check_ways(scenario: Scenario, parameters: Values) -> None:
    """That the crowd fits, that the stairs lie in the plan, and that everybody has a way out."""
    crowd, values = place(scenario, 0), resolve(parameters)
    traits = Traits.plain(scenario, values["v_d"])
    if scenario.stairs:
        Stairs(scenario, traits)
    if scenario.needs_signs:
        engine, wayfinding = check_pairing(scenario, values, None), Wayfinding(scenario, traits)
        wayfinding.begin(populate(scenario, crowd, engine, traits, open_ends=False, wayfinding=wayfinding))


def _time_to_cross(scenario: Scenario, traits: Traits) -> float:
    layout = layout_of(scenario)
    longest_way = layout.field(traits.need_each_exit(scenario)).longest_way
    speed = min([traits.v_d, *(min(stair.speed_up, stair.speed_down) for stair in scenario.stairs)])
    flights = sum(max(-gate.flight, 0) for part in scenario.parts for gate in part.gates)
    way = 2 * np.hypot(*layout.floors[0].area.bounds[2:]) + longest_way + 3 * flights  # with their landings
    return way / max(speed * traits.all_paces.min(), 0.1)


def simulate(
    scenario: Scenario,
    parameters: Values,
    seed: int = 0,
    *,
    until_out: int | None = None,
    time_limit: float | None = None,
    frame_interval: float | None = None,
    timed: bool = False,
) -> Result:
    """Run one evacuation.

    The run has stalled if it does not end by `time_limit`, or if nobody gets out for two minutes beyond the
    time needed to cross the area.

    Args:
        scenario: The place and its people.
        parameters: The `model`, and those of its values that are not the defaults. Units are SI.
        seed: Decides every random number.
        until_out: Ends the run once so many are out. By default all.
        time_limit: In seconds. A periodic or re-injecting scenario runs that long.
        frame_interval: The seconds between snapshots. They do not alter the run.
        timed: Whether to measure how long each person queues. Nor does that alter it.

    Returns:
        The exit times, and the frames if any were asked for.

    Examples:
        >>> scenario = sim_core.room(door_width=1.2, people=150)
        >>> sim_core.simulate(scenario, {"model": "orderly", "time_gap": 0.7}, seed=1).exit_times
    """
    seed = Parameter("seed", "", None, "", 0, 2**53, whole=True).check(seed)
    return simulate_from(
        prepare(scenario, seed), scenario, parameters, seed, until_out, time_limit, frame_interval, timed
    )


def simulate_from(
    crowd: Crowd,
    scenario: Scenario,
    parameters: Values,
    seed: int = 0,
    until_out: int | None = None,
    time_limit: float | None = None,
    frame_interval: float | None = None,
    timed: bool = False,
    most_positions: float = math.inf,
) -> Result:
    """`simulate`, for a crowd that has been prepared before. Frames thin out beyond `most_positions`."""
    values = resolve(parameters)
    engine = check_pairing(scenario, values, until_out)
    for name, seconds in (("time_limit", time_limit), ("frame_interval", frame_interval)):
        if seconds is not None:
            Parameter(name, "s", None, "", 1e-6).check(seconds)
    traits = draw(scenario, values, seed)
    if scenario.periodic or scenario.reinject:
        if time_limit is None:
            raise InputError("this scenario never empties: give a time_limit")
        wanted, patience = until_out or math.inf, math.inf
    else:
        wanted = until_out or engine.leavers or scenario.people
        patience = PATIENCE + _time_to_cross(scenario, traits)
    limits = Limits(wanted, time_limit or math.inf, patience, frame_interval, timed, most_positions)
    return run(scenario, crowd, engine, traits, seed, limits, open_ends=values.get("wall_ends") == "open")
