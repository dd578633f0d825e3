"""One run, as the data of an animation in the page."""

import base64
from collections.abc import Callable

import numpy as np

from sim_core.result import Array

from ..scoring.recording import Recording
from .html import Replay
from .plans import Plan, bounds_of, columns_for, drawings_of

_MOST_SHOWN, _MOST_POSITIONS = 1500, 150_000  # they keep the page at about 1 MB
_PLAY_TIME = 20.0  # s
_VIEW, _GONE = 30_000, 65_535  # a view's longer side, and a place beyond it, fit into 16 bits


def replay(run: Recording, plan: Plan) -> Replay:
    """The storeys lie in rows, from the top one down. A page's y runs downwards."""
    drawings, frames = drawings_of(plan), run.frames
    (left, bottom), (right, top) = bounds = bounds_of(run.scenario)
    columns, lettering = columns_for(len(drawings), bounds), (right - left) / 25 * (len(drawings) > 1)
    cell = np.array([right - left, top - bottom + 2 * lettering])
    corners = np.full((len(run.scenario.storeys) + 2, 2), np.nan)
    corners[[drawing.number for drawing in drawings]] = (
        np.transpose(np.divmod(range(len(drawings)), columns)[::-1]) * cell
    )
    extent = np.nanmax(corners, axis=0) + cell
    scale = _VIEW / extent.max()

    def in_view(points: Array, storeys: Array | int) -> Array:
        return (((points - (left, top + 1.5 * lettering)) * (1, -1) + corners[storeys]) * scale).round()

    def path(lines: Callable[..., list[Array]]) -> str:
        placed = (in_view(line, drawing.number) for drawing in drawings for line in lines(drawing))
        return " ".join("M" + " ".join(f"{x:.0f},{y:.0f}" for x, y in line) for line in placed)

    shown = np.unique(np.linspace(0, len(frames.radii) - 1, _MOST_SHOWN).astype(int))
    kept = slice(None, None, len(frames.times) * len(shown) // _MOST_POSITIONS + 1)
    places = in_view(frames.positions[kept, shown], run.storeys[kept, shown])
    places = np.where((places >= 0) & (places < _GONE), places, _GONE).astype("<u2")
    width, height = (extent * scale).round().astype(int).tolist()
    duration = float(np.ceil(run.result.duration))
    return Replay(
        size=(width, height),
        walls=path(lambda drawing: drawing.walls),
        exits=path(lambda drawing: [line for _, lines in drawing.exits for line in lines]),
        lost=path(lambda drawing: [line for _, lines in drawing.lost for line in lines]),
        stairs=path(lambda drawing: drawing.stairs),
        labels=[
            (drawing.storey, in_view(np.array([left + 1, top]), drawing.number).tolist())
            for drawing in drawings
            if drawing.storey
        ],
        lettering=round(lettering * scale),
        people=[(round(scale * frames.radii[i]), int(run.people.group[i])) for i in shown],
        groups=[group.name for group in run.scenario.groups],
        duration=duration,
        data={
            "places": base64.b64encode(places.tobytes()).decode(),
            "interval": run.interval * kept.step,
            "exitTimes": run.result.exit_times.round(2).tolist(),
            "people": run.scenario.people,
            "pace": max(duration / _PLAY_TIME, 1),
        },
    )
