"""What a user states but cannot act. It is refused, or told where the result is right without it."""

from collections.abc import Iterable

from sim_core.parameters import Values
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError
from ..problem import Problem, Target
from ..problem.fixtures import ways_out_of
from ..problem.problem import base_name
from ..problem.target import CORRIDOR_KEYS, ROOM_KEYS
from ..simulators import Simulator

_OF_EVACUATIONS = (*ROOM_KEYS, "people", "run_out", "delay", "delay_spread", "exit_choice", "choosers")
_OF_GROUPS = ("diameter", "v_d", "speed_spread", "delay", "delay_spread")


def _is_own(group: Values, name: str) -> bool:
    """A distribution has its own spread."""
    middle = {"speed_spread": "v_d", "delay_spread": "delay"}.get(name, name)
    return name in group or isinstance(group.get(middle), dict) or (middle == "v_d" and "profile" in group)


def _why_idle(name: str, target: Target, values: Values) -> str | None:
    """`values` are all that is set for this target."""
    if not target.is_evacuation:
        return "it does not apply to a fundamental diagram" if name in _OF_EVACUATIONS else None
    if name in CORRIDOR_KEYS:
        return "it is for a fundamental diagram"
    groups = target.crowd.get("groups", ())
    scales_stairs = name == "v_d" and target.has_stairs
    if name in _OF_GROUPS and groups and all(_is_own(group, name) for group in groups) and not scales_stairs:
        return f"each group has its own, such as {groups[0]['name']}.{name}"
    delays = [value for key, value in values.items() if key.rpartition(".")[2] == "delay"]
    if name == "delay_spread" and values.get(name) and not any([*delays, *(g.get("delay") for g in groups)]):
        return "nobody has a delay"
    if (
        name == "delay_spread"
        and isinstance(values.get("delay"), str)
        and not any(g.get("delay") for g in groups)
    ):
        return "a published distribution has its own"
    if name == "stair_gap" and not target.has_stairs:
        return "there is no stair"
    if name == "choosers" and values.get("exit_choice") != "quickest":
        return "exit_choice is not quickest"
    are_sent = len(ways_out_of(target.geometry)) == 1 or (
        groups and all(group.get("exit") for group in groups) and "storeys" not in target.geometry
    )
    is_of_choice = name.endswith(".penalty") or (name == "exit_choice" and values.get(name) == "quickest")
    if is_of_choice and are_sent:
        return "nobody has an exit to choose"
    return None


def check_settings_act(problem: Problem, names: Iterable[str]) -> list[str]:
    """Refuse a size or a delay that acts on no target. A parameter gets a note, as it may come from a fit."""
    notes, highest = [], {name: span.high for name, span in problem.space.items()}
    for name in dict.fromkeys(map(base_name, names)) if problem.knows_effects else ():
        reasons = [
            _why_idle(name, each, problem.values(n, highest)) for n, each in enumerate(problem.targets)
        ]
        if not all(reasons):
            continue
        if name in SCENARIO_VALUES or name.endswith(".penalty") or (name == "delay" and problem.evacuations):
            raise InputError(f"{name} would have no effect, since {reasons[0]}")
        notes.append(f"{name} has no effect, since {reasons[0]}")
    return notes


def unused_in(target: Target, model: str, simulator: Simulator | None = None) -> list[str]:
    """Notes on what the target's file states, and a fit of this model leaves unused."""
    notes, parameters, ranges = [], target.parameters_for(model), target.ranges_for(model)
    dropped = {*target.stated_parameters(), *(target.ranges or ())} - {*parameters, *ranges, "model"}
    if dropped:
        notes.append(
            f"what it says of {', '.join(sorted(dropped))} is for {target.stated_model}, and not used"
        )
    if simulator:
        stated_place = {} if simulator.takes_scenario else target.geometry | target.crowd
        if unseen := [
            key for key in ("walkable_area", "storeys", "groups", "stairs", "access") if stated_place.get(key)
        ]:
            notes.append(f"your simulator takes no scenario, so {', '.join(unseen)} play no part")
        return notes + ["your simulator counts nobody inside, so counts inside play no part"] * bool(
            target.lines
        )
    stated = target.sizes() | parameters | ranges
    for name in stated:
        is_own = name not in parameters or name in target.parameters  # and not of a parameter_set
        if (
            is_own and name != "delay_spread" and (reason := _why_idle(name, target, stated))
        ):  # a delay may be set
            notes.append(f"{name} has no effect, since {reason}")
    if "start_area" in target.crowd:
        groups = target.crowd.get("groups", ())
        have_areas = groups and all("start_area" in group for group in groups)
        if have_areas or len(target.crowd.get("positions", ())):
            notes.append("start_area under [crowd] has no effect, since everybody has a place of their own")
    return notes
