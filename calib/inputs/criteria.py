"""What an assessment holds a design against, and the title block of its report."""

import datetime
from typing import Any

from sim_core.parameters import Parameter, Values, table, unknown

from ..errors import InputError

CRITERIA = table(
    Parameter("aset", "s", None, "available safe egress time, from ignition", 1e-3, 1e6),
    Parameter("detection", "s", 0.0, "from ignition until the fire is detected", 0, 1e6),
    Parameter("alarm", "s", 0.0, "from then until the alarm sounds", 0, 1e6),
    Parameter("safety_factor", "", 1.0, "by which each RSET is multiplied", 1, 10),
    Parameter("density_limit", "1/m²", None, "for the highest density", 0.1, 100),
)
_MOST_ROWS, _LONGEST = 30, 2000  # of a title block


def checked_criteria(stated: Values) -> dict[str, Any]:
    """The table [assessment], or the options that stand for it. `lose` becomes a list of names."""
    if strangers := stated.keys() - {*CRITERIA, "lose"}:
        raise unknown("key in [assessment]:", min(strangers), [*CRITERIA, "lose"])
    checked = {name: CRITERIA[name].check(stated[name]) for name in CRITERIA if name in stated}
    if "lose" not in stated:
        return checked
    names = stated["lose"].split(",") if isinstance(stated["lose"], str) else stated["lose"]
    if not isinstance(names, list | tuple) or not all(str(name).strip() for name in names):
        raise InputError("lose needs the names of exits, staircases or inner doors, or none")
    names = [str(name).strip() for name in names]
    return checked | {"lose": [] if [*map(str.lower, names)] == ["none"] else names}


def title_block(stated: Values) -> list[list[str]]:
    """The table [project] as rows of a label and a text, in the file's order."""
    if len(stated) > _MOST_ROWS:
        raise InputError(f"[project] may have at most {_MOST_ROWS} keys")
    for key, value in stated.items():
        if not isinstance(value, str | int | float | datetime.date) or len(f"{key}{value}") > _LONGEST:
            raise InputError(f"{key:.60} in [project] must be a short text, a number or a date")
    return [[key, str(value)] for key, value in stated.items()]
