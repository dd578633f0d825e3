"""Assessments: their cost beside one prediction, and their times beside a hand calculation."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import shapely

from calib.execution.files import read_json
from sim_core.parameters import Values
from sim_core.scenario import rectangle

from .common import header, row, timed

HALL = Path(__file__).parent.parent / "examples" / "hall.toml"
FIRST_OFF = 30  # s, by the school's delay


def school() -> str:
    """Three storeys of six classrooms along a corridor, with a staircase at each end."""
    rooms = {
        f"{side}{n + 1}": (8 * n, y, 8 * n + 7.8, y + 7)
        for n in range(3)
        for side, y in (("N", 2.4), ("S", -7.2))
    }
    doors = [shapely.box(8 * n + 6, -0.3, 8 * n + 6.9, 2.5) for n in range(3)]
    plan = shapely.union_all(
        [shapely.box(0, 0, 23.8, 2.2), *doors, *(shapely.box(*room) for room in rooms.values())]
    )
    lines = ['parameters.delay = "pd7974_office_m1"', "[[storeys]]", 'name = "floor"', "copies = 3"]
    lines.append(f'walkable_area = "{plan}"')
    for name, room in rooms.items():
        lines += ["[[storeys.rooms]]", f'name = "{name}"', f'area = "{rectangle(*room)}"', "people = 28"]
    for name, x in (("east", 23.8), ("west", 0)):
        lines += ["[[staircases]]", f'name = "{name}"', f'doors = ["LINESTRING ({x} 0.4, {x} 1.8)"]']
        lines += ["width = 1.5", "storey_height = 3.5"]
    return "\n".join(lines)


def command(name: str, target: Path, out: Path, *more: str) -> float:
    words = [sys.executable, "-m", "calib", name, "--target", str(target), "--out", str(out), *more]
    return timed(lambda: subprocess.run(words, check=True, capture_output=True))[0]


def beside_the_hand_calculation(design: str, scenario: Values, first_off: float) -> list[Any]:
    median, by_hand = scenario["total_time"]["50"], first_off + scenario["by_sfpe"]["flow_time"]
    walk = scenario["time_spent"]["last"]["walking"]
    emptied = f"{scenario['replicates'] - scenario['stalled']} of {scenario['replicates']}"
    ratios = (f"{median / time:.2f}" for time in (by_hand, by_hand + walk))
    return [design, scenario["name"], emptied, round(median), round(by_hand), *ratios]


def main() -> None:
    header("Design", "A prediction (s)", "The assessment (s)", "Ratio")
    times = []
    with tempfile.TemporaryDirectory() as name:
        (target := Path(name, "school.toml")).write_text(school())
        command("predict", target, Path(name, "compiling"), "--replicates", "2")
        for design, first_off in ((target, FIRST_OFF), (HALL, 0)):
            predicted, assessed = (Path(name, design.stem, job) for job in ("predict", "assess"))
            costs = [command(out.name, design, out) for out in (predicted, assessed)]
            row(design.stem, *map(round, costs), f"{costs[1] / costs[0]:.1f}")
            designed = read_json(next(predicted.glob("prediction-*.json"))) | {"name": "as designed"}
            worst = read_json(assessed / "assess.json")["scenarios"][0]
            times += [beside_the_hand_calculation(design.stem, each, first_off) for each in (designed, worst)]
    header("Design", "Scenario", "Runs that empty", "Median (s)", "By hand (s)", "Ratio", "With the walk")
    for cells in times:
        row(*cells)
