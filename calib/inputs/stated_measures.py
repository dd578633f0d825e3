"""What a target file states about measures: its areas, published values, and which are fitted."""

from collections.abc import Sequence
from typing import Any

from sim_core.navigation.floor import read_shape
from sim_core.parameters import Parameter, Values, unknown

from ..errors import InputError, error_source
from ..problem.inside import KINDS, Survey, is_built_in

_VALUE = Parameter("value", "", None, "", -1e12, 1e12)
_POSITIVE = Parameter("", "", None, "", 1e-12, 1e12)
_POLYGONS = ("Polygon", "MultiPolygon")
MAX_AREAS = 100


def _check_name(what: str, name: str) -> None:
    if not name or name != name.strip() or not name.isprintable() or set(name) & set(".,@="):
        raise InputError(f"the {what} {name!r:.60} needs a name of any letters or signs but . , @ =")


def checked_areas(shapes: dict[str, str], kind: str) -> dict[str, str]:
    """Named polygons, such as the areas or the refuges of a plan."""
    if len(shapes) > MAX_AREAS:
        raise InputError(f"a plan may have at most {MAX_AREAS} {kind}s")
    for name in shapes:
        _check_name(kind, name)
    return {name: read_shape(text, f"{kind} {name}", _POLYGONS).wkt for name, text in shapes.items()}


def _number(name: str, key: str, value: Any) -> float:
    """Only a user's own measure may have a value of 0 or less."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{key} must be a number, not {value!r:.60}")
    limits = _VALUE if key == "value" and not is_built_in(name) else _POSITIVE
    return Parameter(key, "", None, "", limits.low, limits.high).check(value)


def stated_measures(tables: Values) -> dict[str, dict[str, float]]:
    """The checked tables of [observation.measures]."""
    found = {}
    for name, table in tables.items():
        kind = name.partition(":")[0]
        if not is_built_in(name) and (":" in name or kind in (*KINDS, "exits")):
            raise unknown("measure:", name, ["density:AREA", "speed:AREA", "travel:LINE", "headways"])
        with error_source(f"the measure {name}"):
            if not isinstance(table, dict) or not table:
                raise InputError("it must be a table, such as {value = 5.1, uncertainty = 0.3}")
            spread = KINDS[kind].spread if is_built_in(name) else None
            keys = ["value", "uncertainty", *["where"] * (":" in name), *filter(None, [spread])]
            if strangers := table.keys() - set(keys):
                raise unknown("key", min(strangers), keys)
            if (others := table.keys() - {"uncertainty"}) and "value" not in table:
                raise InputError(f"{min(others)} needs a value beside it")
            found[name] = {key: _number(name, key, value) for key, value in table.items() if key != "where"}
    return found


def stated_regions(tables: Values, geometry: Values) -> Survey:
    """The areas and lines that these checked tables give as their `where`. They are no part of the place."""
    found: dict[str, dict[str, str]] = {"areas": {}, "lines": {}}
    for name, table in tables.items():
        if "where" not in table:
            continue
        (kind, _, region), text = name.partition(":"), table["where"]
        key = "lines" if kind == "travel" else "areas"
        with error_source(f"the measure {name}"):
            if not isinstance(text, str):
                raise InputError(f"where must be WKT, not {text!r:.60}")
            if "storeys" in geometry or region in geometry.get(key, ()):
                raise InputError(f"drop where, and give {key}.{region} in the plan alone")
            kinds = ("LineString", "MultiLineString") if kind == "travel" else _POLYGONS
            _check_name(key[:-1], region)
            if found[key].setdefault(region, shape := read_shape(text, "where", kinds).wkt) != shape:
                raise InputError(f"another measure gives {region} another shape: rename one")
    return Survey(areas=found["areas"], lines=found["lines"])


def names_to_fit(given: Sequence[Any]) -> dict[str, float]:
    """Each name with the weight 1."""
    if not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise InputError("fit needs the names of measures, such as exits and density:front")
    return dict.fromkeys(map(str.strip, given), 1.0)
