"""A drawing's unit. Files often misstate it, but a building is some metres across, and an exit about one."""

from typing import Any

import numpy as np

from sim_core.scenario import MAX_EXTENT

from ...errors import InputError
from ..curve import Account
from ..options import METRES_IN
from .strokes import Stroke

_SURVEY_FOOT = 1200 / 3937  # m
# The values of $INSUNITS for which ezdxf has no factor.
_SURVEY_UNITS = {21: _SURVEY_FOOT, 22: _SURVEY_FOOT / 12, 23: 3 * _SURVEY_FOOT, 24: 5280 * _SURVEY_FOOT}
_USUAL = ("m", "cm", "mm")
_IMPERIAL = METRES_IN["ft"], METRES_IN["in"]
_NARROWEST_EXIT = 0.3  # m


def declared_unit(document: Any) -> tuple[str, float] | None:
    """Its name, and its length in metres."""
    from ezdxf import units

    if (code := document.units) in _SURVEY_UNITS:
        return units.unit_name(code), _SURVEY_UNITS[code]
    if not 0 < code < len(units.METER_FACTOR) or not units.METER_FACTOR[code]:
        return None
    name = units.decode(code) or units.unit_name(code)
    return name, METRES_IN.get(name) or units.conversion_factor(code, units.InsertUnits.Meters)


def size_of(strokes: list[Stroke]) -> float:
    corners = [vertex.vec2 for stroke in strokes for vertex in stroke.path.control_vertices()]
    return float(np.ptp(np.array(corners), axis=0).max())


def _ask(extent: float, declared: tuple[str, float] | None) -> InputError:
    sizes = ", ".join(f"{extent * METRES_IN[unit]:.3g} m in {unit}" for unit in METRES_IN)
    return InputError(
        f"the drawing is {extent:.6g} units across and declares {declared[0] if declared else 'no unit'}. "
        f"That is {sizes}, where at most {MAX_EXTENT:g} m are allowed: give length_unit = "
        f"{'|'.join(METRES_IN)} under [geometry], or the unit's length in metres"
    )


def metres_in_unit(
    document: Any, plan: list[Stroke], exits: list[Stroke], account: Account, *, may_guess: bool
) -> float:
    declared, extent = declared_unit(document), size_of(plan)
    door = (
        float(np.median([size_of([stroke]) for stroke in exits])) if exits else None
    )  # a box may be four lines

    def fits(metres: float) -> bool:
        return 2 <= extent * metres <= MAX_EXTENT

    def is_possible(metres: float) -> bool:
        return fits(metres) and (not door or door * metres >= _NARROWEST_EXIT)

    def is_likely(metres: float) -> bool:
        return is_possible(metres) and (not door or 0.5 <= door * metres <= 5)

    likely = [unit for unit in _USUAL if is_likely(METRES_IN[unit])]
    if declared and (is_likely(declared[1]) or (is_possible(declared[1]) and not likely)):
        return declared[1]
    candidates = likely or [unit for unit in _USUAL if is_possible(METRES_IN[unit])]
    # A door of 3 ft or 72 in would pass for one of 3 m or 72 cm.
    may_guess &= bool(declared and likely) or not any(
        door and fits(metres) and 0.7 <= door * metres <= (2 if likely else 5) for metres in _IMPERIAL
    )
    if may_guess and len(candidates) == 1 and not (declared and is_possible(declared[1])):
        said = f"declares {declared[0]}, which cannot be" if declared else "declares no unit"
        across = extent * METRES_IN[candidates[0]]
        account.note(f"the drawing {said}: read in {candidates[0]}, it is {across:.3g} m across")
        return METRES_IN[candidates[0]]
    if declared and fits(declared[1]) and not is_possible(declared[1]):
        short = [stroke for stroke in exits if size_of([stroke]) * declared[1] < _NARROWEST_EXIT]
        starts = [stroke.path.start.vec2 * declared[1] for stroke in short[:5]]
        places = ", ".join(f"({x:.1f}, {y:.1f})" for x, y in starts)
        raise InputError(
            f"read in {declared[0]}, {len(short)} lines on the exits' layer are shorter than "
            f"{_NARROWEST_EXIT} m, at {places}: remove or widen them, or give another length_unit "
            "under [geometry]"
        )
    raise _ask(extent, declared)
