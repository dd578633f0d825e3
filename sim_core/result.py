"""What a simulation returns."""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

Array = NDArray[Any]
Status = Literal["finished", "stalled", "unstable"]


@dataclass(frozen=True)
class Frames:
    """Snapshots. Positions and velocities are (frame, person, xy), and NaN once a person is gone.

    `queueing` (frame, person) is the time lost so far, if the run was `timed`.
    """

    times: Array
    positions: Array
    velocities: Array
    radii: Array
    queueing: Array | None = None


@dataclass(frozen=True)
class People:
    """For each person: their `group` and `exit` by number from 0, and their desired `speed` (m/s).

    The others are seconds. `queueing` is the time lost against walking freely, and NaN unless the run
    was `timed`. Whoever did not get out has the exit -1 and the time inf.
    """

    group: Array
    speed: Array
    waiting: Array
    queueing: Array
    exit: Array
    exit_time: Array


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
    people: People | None = None
