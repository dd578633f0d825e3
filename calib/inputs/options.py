"""Options that say how to read an observation, in a target's [observation] or through --set."""

import math

from sim_core.parameters import Parameter, table

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001}
KINDS = ("cumulative", "interval", "remaining", "exit_times", "trajectories")

CHECKED_OPTIONS = table(
    Parameter("kind", "", None, "what the file holds", choices=KINDS),
    Parameter("row_times", "", None, "what a row's time is", choices=("sampled", "exact")),
    Parameter("time_unit", "", None, "unit of the times", choices=(*SECONDS_IN, "frames", "mm:ss", "hh:mm")),
    Parameter("frame_rate", "1/s", None, "frames in a second", 1e-3, 1e5),
    Parameter("decimal", "", None, "decimal mark", choices=("point", "comma")),
    Parameter("length_unit", "", None, "unit of a trajectory's coordinates", choices=(*METRES_IN,)),
)
TEXT_OPTIONS = {
    "start_time": "the moment that becomes t = 0, written like the file's times",
    "time_column": "header, or number from 1, of the column with the times",
    "count_column": "header, or number from 1, of the column with the counts",
    "sheet": "name of the sheet in a workbook",
    "line": "counting line for trajectories: WKT, or x0,y0,x1,y1",
}
READING_OPTIONS = (*CHECKED_OPTIONS, *TEXT_OPTIONS)

MAX_TABLE_BYTES = 20 * 2**20
MAX_TRAJECTORY_BYTES = 2**30
MAX_ROWS = 250_000


def how_to_set(name: str, *values: str) -> str:
    return f"--set {name}={'|'.join(values)} (or {name} under [observation])"


def is_whole(number: float) -> bool:
    return math.isfinite(number) and abs(number - round(number)) < 1e-9
