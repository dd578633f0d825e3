"""What a simulation returns."""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

Array = NDArray[Any]
Status = Literal["finished", "stalled", "unstable"]


@dataclass(frozen=True)
class Frames:
    """Snapshots. Positions and velocities are (frame, person, xy), and NaN once a person is gone."""

    times: Array
    positions: Array
    velocities: Array
    radii: Array


@dataclass(frozen=True)
class Result:
    """One run: `exit_times` in seconds, ascending, and the simulated time `duration`.

    A `stalled` run ended before the wanted number of people were out. The numbers of an
    `unstable` run mean nothing.
    """

    status: Status
    exit_times: Array
    duration: float
    frames: Frames | None = None
