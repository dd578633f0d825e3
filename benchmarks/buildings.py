"""Buildings with storeys: whether seams alter a flow, and the design set against SFPE."""

import numpy as np
import shapely

from calib.problem.hand_rule import Capacity
from sim_core import Scenario, Stair, Staircase, Storey, building, simulate
from sim_core.models.orderly import DIAMETER
from sim_core.scenario import rectangle

from .common import header, row

ORDERLY = {"model": "orderly"}
DESIGN = ORDERLY | {"parameter_set": "design"}
BODIES = ((DIAMETER, 0.0),)
PLAN = rectangle(0, 0, 40, 15)


def office(storeys: int, width: float = 1.2, people: int = 100, **crowd: object) -> Scenario:
    """With a staircase at each end."""
    ground = Storey(
        name="ground", walkable_area=PLAN, people=people, exits={"main": "LINESTRING (19 0, 21 0)"}
    )
    upper = Storey(name="office", copies=storeys - 1, walkable_area=PLAN, people=people)
    staircases = [
        Staircase(name=name, doors=(f"LINESTRING ({x} 7, {x} 8)",), width=width, storey_height=3.4)
        for name, x in (("east", 40), ("west", 0))
    ]
    return building([ground, upper], staircases, diameters=BODIES, **crowd)


def generated_and_flat(width: float, people: int) -> tuple[Scenario, Scenario]:
    """A room above one staircase. Drawn flat, it must end just before it would pass under its own landing."""
    side, door = width + 0.1, f"LINESTRING ({-width / 2} 0, {width / 2} 0)"
    staircase = Staircase(name="stair", doors=(door,), width=width, storey_height=3.4, serves=("upper",))
    room, end = rectangle(-6, -12, 6, 0), width + staircase.flight
    ground = Storey(name="ground", walkable_area=room, exits={"unused": "LINESTRING (0 -12, 1 -12)"})
    generated = building(
        [ground, Storey(name="upper", walkable_area=room, people=people)], [staircase], diameters=BODIES
    )

    flights = shapely.box(-side, width, -0.1, end), shapely.box(0.1, width + 0.1, side, end)
    landings = shapely.box(-side, 0, side, width), shapely.box(-side, end, side, end + width)
    inside = rectangle(-6, -12, 6, -0.01)
    area = shapely.union_all(
        [shapely.from_wkt(inside), shapely.box(-width / 2, -1, width / 2, 0), *flights, *landings]
    )
    speeds = {"speed_up": staircase.speed_up, "speed_down": staircase.speed_down}
    stairs = tuple(
        Stair(area=flight.wkt, up=(0, up), **speeds) for flight, up in zip(flights, (-1, 1), strict=True)
    )
    exits = (f"LINESTRING (0.1 {width + 0.1}, {side} {width + 0.1})",)
    place = {"area": area.simplify(0).wkt, "start_area": inside, "exits": exits}
    return generated, Scenario(**place, people=people, stairs=stairs, diameters=BODIES, run_out=0)


def steady_flow(scenario: Scenario, values: dict[str, str], seed: int) -> float:
    times = simulate(scenario, values, seed).exit_times
    first, last = scenario.people // 10, 8 * scenario.people // 10
    return (last - first) / (times[last] - times[first])


def seams() -> None:
    header("Parameters", "Width (m)", "Generated (1/s)", "Flat (1/s)", "Ratio")
    for name, values in (("defaults", ORDERLY), ("design", DESIGN)):
        for width in (1.2, 1.8):
            both = generated_and_flat(width, round(150 * width))
            flows = [np.mean([steady_flow(times, values, seed) for seed in range(12)]) for times in both]
            row(name, width, *(f"{flow:.3f}" for flow in flows), f"{flows[0] / flows[1]:.3f}")


def against_sfpe() -> None:
    header("Storeys", "Stair's width (m)", "Median (s)", "SFPE's time for the stairs' flow (s)", "Ratio")
    for storeys in (6, 12):
        for width in (1.0, 1.5):
            median = np.median(
                [simulate(office(storeys, width), DESIGN, seed).exit_times[-1] for seed in range(5)]
            )
            by_hand = 100 * (storeys - 1) / 2 / Capacity("stair", width).flow
            row(storeys, width, f"{median:.0f}", f"{by_hand:.0f}", f"{median / by_hand:.2f}")


def main() -> None:
    seams()
    against_sfpe()
