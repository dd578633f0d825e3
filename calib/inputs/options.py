"""Options that say how to read an observation, in a target's [observation] or through --set."""

from sim_core.parameters import Parameter, table

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
CLOCK_FORMS = ("mm:ss", "hh:mm", "hh:mm:ss", "mm:ss:cc")
KINDS = (
    "cumulative",
    "interval",
    "remaining",
    "exit_times",
    "headways",
    "trajectories",
    "fundamental_diagram",
)

CHECKED_OPTIONS = table(
    Parameter("kind", "", None, "what the file holds", choices=KINDS),
    Parameter("row_times", "", None, "what a row's time is", choices=("sampled", "exact")),
    Parameter("time_unit", "", None, "unit of the times", choices=(*SECONDS_IN, "frames", *CLOCK_FORMS)),
    Parameter("frame_rate", "1/s", None, "frames in a second", 1e-3, 1e5),
    Parameter("count_unit", "", None, "what the counts are in", choices=("people", "percent")),
    Parameter(
        "turned", "", None, "whether time runs across the table", choices=("yes", "no", "true", "false")
    ),
    Parameter("hidden", "", None, "what to do with hidden rows and columns", choices=("read", "skip")),
    Parameter("struck", "", None, "what to do with rows that are struck through", choices=("read", "skip")),
    Parameter("decimal", "", None, "decimal mark", choices=("point", "comma")),
    Parameter("length_unit", "m", None, "unit of coordinates", 1e-6, 1e3, words=(*METRES_IN,)),
    Parameter("way_out", "", None, "the side of the counting line that is out", choices=("left", "right")),
    Parameter("quantity", "", None, "what a diagram sets against density", choices=("flow", "speed")),
    Parameter("uncertainty", "", None, "relative standard error of a diagram's points", 0.001, 1),
)
TEXT_OPTIONS = {
    "start_time": "the moment that becomes t = 0, written like the file's times",
    "time_column": "header, or number from 1, of the column with the times; or of several lists, joined by +",
    "count_column": "header, or number from 1, of the column with the counts; or of several, joined by +",
    "exit_column": "likewise, of the column that names each row's exit",
    "party_column": "likewise, of a column whose texts say how many left together, such as Sales x12",
    "ignore_columns": "likewise, of columns to leave out",
    "count_events": "the labels of the rows that are people leaving, joined by +",
    "sheet": "name of the sheet in a workbook",
    "cells": "the block of cells that holds the table with its headers, such as B3:D40",
    "skip_rows": "lines to leave out, such as 3+7-12",
    "last_row": "SECONDS,PEOPLE: a last total that stands outside the table",
    "where": "keeps the rows with this value in a column: COLUMN=VALUE; several are joined by &",
    "encoding": "of a text file, such as cp1251",
    "density_column": "header, or number from 1, of a diagram's densities",
    "value_column": "likewise, of its flows or speeds",
    "density_unit": "of that column, such as 1/ft2",
    "value_unit": "of that column, such as km/h or 1/(m min)",
    "line": "counting line for trajectories: WKT, or x0,y0,x1,y1",
    "z_range": "LO:HI, the heights in metres of the floor to read from trajectories",
}
READING_OPTIONS = (*CHECKED_OPTIONS, *TEXT_OPTIONS)
# Those that always have a part in reading each kind of file.
OF_SHEETS = {"kind", "row_times", "time_unit", "decimal", "start_time"}
OF_SHEETS |= {"time_column", "count_column", "exit_column", "ignore_columns", "count_unit", "last_row"}
OF_TRACKS = {"kind", "row_times", "frame_rate", "length_unit", "way_out", "start_time", "line", "z_range"}
OF_DIAGRAMS = {"kind", "quantity", "uncertainty"}

MAX_TABLE_BYTES = 20 * 2**20
MAX_TRAJECTORY_BYTES = 2**30
MAX_ROWS = 250_000


def metres_in(length_unit: str | float) -> float:
    """A unit is a name, or its length in metres."""
    return METRES_IN[length_unit] if isinstance(length_unit, str) else length_unit


def how_to_set(name: str, *values: str) -> str:
    section = "crowd" if name == "people" else "observation"
    return f"--set {name}={'|'.join(values)} (or {name} under [{section}])"
