"""A target: one observed evacuation, the place where it happened, and what to fit to it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sim_core.models import MODEL, model_named
from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.scenario import SCENARIO_VALUES, Scenario, room

from ..errors import InputError

FORMAT_VERSION = 1
MAX_POINTS = 200
CUSTOM = "custom"  # the model's name where a user's simulator takes its place
ROOM_KEYS = ("door_width", "room_width", "room_depth")


@dataclass(frozen=True, kw_only=True)
class Target:
    """`times` (s) and `counts` (cumulative) are the curve as it was read.

    The other fields are the target file's tables, with every file that they name read in.
    """

    name: str
    times: tuple[float, ...]
    counts: tuple[int, ...]
    source: str = ""
    geometry: dict[str, Any] = field(default_factory=dict)
    crowd: dict[str, Any] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    ranges: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """The counts and times that the error compares: each count when it was first seen."""
        counts, first = np.unique(self.counts, return_index=True)
        times = np.where(counts == 0, 0.0, np.array(self.times)[first])
        keep = np.unique(np.linspace(0, len(counts) - 1, MAX_POINTS).round().astype(int))
        return counts[keep], times[keep]

    @property
    def stated_model(self) -> str:
        name = self.parameters.get("model", MODEL.default)
        return name if name == CUSTOM else MODEL.check(name)

    def is_meant_for(self, model: str) -> bool:
        """Whether the target's own parameters and ranges are meant for this model."""
        return self.stated_model == model or (model == CUSTOM and "model" not in self.parameters)

    def stated_parameters(self) -> dict[str, Any]:
        """`parameters`, with a published set replaced by its numbers."""
        owner = MODEL.default if self.stated_model == CUSTOM else self.stated_model
        return model_named(owner).expand_set(self.parameters)

    def sizes(self) -> dict[str, Any]:
        """The scenario values that the target states as single numbers."""
        stated = (self.geometry | self.crowd).items()
        return {name: v for name, v in stated if name in SCENARIO_VALUES and not isinstance(v, list)}

    def document(self) -> dict[str, Any]:
        """What a run stores: the tables of a target file, with nothing left in other files."""
        document = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "source": self.source,
            "observation": {"times": list(self.times), "counts": list(self.counts)},
            "geometry": self.geometry,
            "crowd": self.crowd,
            "parameters": self.parameters,
        }
        if self.ranges is not None:
            document["ranges"] = self.ranges
        return document

    @classmethod
    def stored(cls, document: Values) -> "Target":
        """The inverse of `document`, for what a run has stored."""
        return cls(
            name=document["name"],
            source=document["source"],
            times=tuple(document["observation"]["times"]),
            counts=tuple(document["observation"]["counts"]),
            geometry=document["geometry"],
            crowd=document["crowd"],
            parameters=document["parameters"],
            ranges=document.get("ranges"),
        )

    def scenario(self, values: Values | None = None) -> Scenario:
        """The scenario, with any of `door_width`, `people` and the like taken from `values`."""
        values = values or {}
        own = self.sizes() | {name: values[name] for name in SCENARIO_VALUES if name in values}
        sizes = {name: own[name] for name in ROOM_KEYS if name in own}
        is_plan = "walkable_area" in self.geometry
        if is_plan and sizes:
            raise InputError(f"{next(iter(sizes))} does not apply to a walkable_area: edit its exits instead")
        for name in ("people",) if is_plan else ("door_width", "people"):
            if name not in own:
                raise InputError(f"{name} is not given: add --set {name}=..., or write it in a target file")

        means = np.atleast_1d(self.crowd.get("diameter", SCENARIO_VALUES["diameter"].default))
        deviations = np.broadcast_to(self.crowd.get("diameter_sd", 0.0), means.shape)
        scale = own.get("diameter", means.mean()) / means.mean()
        start = self.crowd.get("start", "random" if is_plan else "settled")
        crowd = {
            "people": own["people"],
            "start": start,
            "start_area": self.crowd.get("start_area"),
            "positions": self.crowd["positions"] if start == "given" else (),
            "diameters": (scale * np.column_stack([means, deviations])).tolist(),
        }
        if is_plan:
            return Scenario(area=self.geometry["walkable_area"], exits=self.geometry["exits"], **crowd)
        return room(**sizes, **crowd)
