"""Jobs that were stored while `orderly` had its first law, and so must still be run with it."""

from dataclasses import replace

from sim_core.models import FOR_QUEUES
from sim_core.parameters import Values

from .target import Target

LAW, PRESENT_LAW = "law", 2  # a job of `orderly` without this key is of the first
FIRST_LAW = f"{FOR_QUEUES} (first)"  # its name in the evidence on real crowds


def with_first_law(target: Target) -> Target:
    """The target, with the first law's values beneath all that it states for `orderly`."""
    stated = target.parameters if target.is_meant_for(FOR_QUEUES) else target.parameters_for(FOR_QUEUES)
    first = "first_design" if str(stated.get("parameter_set")).lower() == "design" else "first"
    return replace(target, parameters=stated | {"model": FOR_QUEUES, "parameter_set": first})


def is_first_law(values: Values) -> bool:
    return values.get("model") == FOR_QUEUES and values.get("hold_back") == 1 and values.get("berth") == 0
