"""What a simulation returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .parameters import InputError, Parameter

Array = NDArray[Any]
Status = Literal["finished", "stalled", "unstable"]


@dataclass(frozen=True)
class Frames:
    """Snapshots of a run.

    Attributes:
        times: Of each frame (s).
        positions: (frame, person, xy) in metres, and NaN once a person is gone.
        velocities: Likewise, in m/s.
        radii: Of each person (m).
        queueing: (frame, person): the seconds lost so far, if the run was `timed`.
        storeys: (frame, person) in a building: the storey by number from 0, or -1 once they are gone.

    Examples:
        >>> run = sim_core.simulate(sim_core.room(door_width=1, people=50), {}, frame_interval=1)
        >>> x, y = run.frames.positions[5].T
        >>> tracks = run.frames.to_pedpy()
    """

    times: Array
    positions: Array
    velocities: Array
    radii: Array
    queueing: Array | None = None
    storeys: Array | None = None

    def to_pedpy(self, step: int = 1) -> Any:
        """The tracks as PedPy's `TrajectoryData`, with every so many frames as `step` says."""
        import pandas as pd  # late, as workers start without these
        import pedpy

        if len(self.times) < 2:
            raise InputError("a trajectory needs at least two frames: shorten frame_interval")
        step = Parameter("step", "", None, "", 1, 2**53, whole=True).check(step)
        positions = self.positions[::step]
        person, frame = np.nonzero(np.isfinite(positions[..., 0].T))
        x, y = positions[frame, person].T
        data = pd.DataFrame({"id": person + 1, "frame": frame, "x": x, "y": y})
        return pedpy.TrajectoryData(data=data, frame_rate=1 / (step * (self.times[1] - self.times[0])))


@dataclass(frozen=True)
class People:
    """Each person's `group` and `exit` by number from 0, and their desired `speed` (m/s).

    The others are seconds. `queueing` is the time lost against walking freely, and NaN unless the run
    was `timed`. Whoever did not get out has the exit -1. Their time is that at which they reached their
    `refuge`, which is -1 for all others, or else inf.
    """

    group: Array
    speed: Array
    waiting: Array
    queueing: Array
    exit: Array
    exit_time: Array
    refuge: Array | None = None


@dataclass(frozen=True)
class Result:
    """One run.

    Attributes:
        status: "finished"; "stalled" if it ended before the wanted number were out; or "unstable", and then
            its numbers mean nothing.
        exit_times: In seconds, ascending. Those who went to a refuge have none.
        duration: The simulated time (s).
        frames: If a `frame_interval` was given.
        people: Arrays with each one's `group`, `speed`, `waiting`, `queueing`, `exit`, `exit_time` and
            `refuge`.
        passages: The ascending times at which people first crossed each named line, and each storey's door
            to a staircase, as in "office 2 to east".
        clear_times: When the last person left each storey, or reached a refuge on it (s).

    Examples:
        >>> run = sim_core.simulate(sim_core.room(door_width=1, people=50), {"model": "orderly"})
        >>> run.status, run.exit_times[-1]
    """

    status: Status
    exit_times: Array
    duration: float
    frames: Frames | None = None
    people: People | None = None
    passages: dict[str, Array] = field(default_factory=dict)
    clear_times: dict[str, float] = field(default_factory=dict)
