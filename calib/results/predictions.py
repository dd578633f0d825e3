"""The results of predictions and of comparisons between them."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from sim_core.result import Array
from sim_core.stalls import Stall

from .findings import Findings, Interval, WhereTimeGoes

Verdict = Literal["yes", "no", "undecided"]
BEATS_HAND_RULE = "beats_hand_rule"  # the kind of notice that a headline repeats
DENSITY_CAVEAT = "real queues were up to twice as dense as those of a model whose density was not fitted"


@dataclass(frozen=True, kw_only=True)
class ModelError:
    """The logarithm of real over simulated time is `bias` ± `spread` (90%), by so many real `series`.

    It was measured `at` doors, or at places: corridors, corners, junctions and counterflow. Or else it is
    that between crowds, or of a measure inside.
    """

    bias: float
    spread: float
    series: int
    at: str = "doors"


@dataclass(frozen=True, kw_only=True)
class Bands:
    """Percentiles of the time until people are out."""

    total_time: dict[str, float]  # The RSET by percentile: "5", "25", "50", "75", "95" and "99".
    low_times: Array  # The 5th percentile of the time at each of the `counts`.
    median_times: Array  # The median.
    high_times: Array  # The 95th percentile.


@dataclass(frozen=True, kw_only=True)
class OtherCrowd(Bands):
    """The times of other people than those who were observed, if they are like the real crowds we know."""

    interval_95: Interval | None  # The 90% interval of the 95th percentile.
    error: ModelError  # The model's error and the difference between crowds, together.


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The 95th percentile after so many `runs`, with its 90% interval (s)."""

    runs: int
    low: float
    value: float
    high: float


@dataclass(frozen=True)
class Element:
    """A door, exit, corridor or stair, in the typical run."""

    name: str
    kind: str
    width: float  # m
    people: int
    queue_stands: float  # s
    sfpe: float | None  # s that its people need by the hand calculation; None if that cannot rate it
    limits: bool = False  # whether it decides when the last are out
    flow: float | None = None  # people a second, from the 10% to the 90% person; None for under 10 people
    sfpe_flow: float | None = None  # likewise, by the hand calculation
    longest_queue: int | None = None  # the most people who wait for it at once


@dataclass(frozen=True, kw_only=True)
class HandCalculation:
    """When the slowest `element` is clear, if its people pass it no faster than a stated flow."""

    element: str
    people: int
    flow_time: float | None  # s that they need to pass; None if the element is too narrow to be rated
    time: float  # s from the alarm, with the time before it flows and with the safety factor
    safety_factor: float = 1.0  # on the flow time

    def __str__(self) -> str:
        clear = f"{self.element} is clear only after {self.time:.0f} s"
        if self.flow_time is None:
            return f"{clear}, even if it were as wide as a door of 0.5 m"
        factor = f", times {self.safety_factor:g}" if self.safety_factor != 1 else ""
        return f"{clear} (its {self.people} people need {self.flow_time:.0f} s{factor})"


@dataclass(frozen=True)
class Density:
    """A storey's highest, in people for each m², and where that is."""

    storey: str
    density: float
    x: float
    y: float


@dataclass(frozen=True)
class RoomTime:
    """When a room is clear, in seconds from the alarm. Its `label` tells it from its copies."""

    name: str
    storey: str
    label: str
    time: dict[str, float]  # by percentile, for the prediction's `crowd`
    interval_95: Interval | None


@dataclass(frozen=True, kw_only=True)
class StoreyCrowding:
    """A storey's highest local `density` by percentile (1/m²), and its most congested place (x, y).

    In 95% of cases that is over IMO's density for at most the `congested_share` of the time.
    """

    storey: str
    density: dict[str, float]
    interval_95: Interval | None  # its upper end has the model's error for a density
    congested_share: float
    x: float
    y: float


@dataclass(frozen=True, kw_only=True)
class TypicalRun:
    """The run whose time is nearest to the median. `values` are its draw from the posterior."""

    seed: int
    values: dict[str, float]
    time: float
    elements: list[Element]  # the worst of those at which a queue stands
    doors: list[Element] = field(default_factory=list)  # all that are used, and that SFPE rates
    densities: list[Density]
    density_caveat: str = DENSITY_CAVEAT


@dataclass(frozen=True, kw_only=True)
class Prediction(Bands, Findings):
    """The result of `predict_evacuation`. Its times include the `model_error`, if there is one."""

    DERIVED_KEYS: ClassVar[tuple[str, ...]] = ("warnings", "objections")

    target: str  # The name of the place.
    changes: dict[str, Any]  # What `set` changed.
    people: int  # How many are in the place.
    counts: Array  # The numbers of people out at which times are given.
    replicates: int  # The runs that gave a result.
    stalled: int  # How many of them never ended.
    stall: Stall | None = None  # Where one of those stood.
    within_model: Bands | None = None  # The times without the model's error on real crowds.
    model_error: ModelError | None = None  # That error.
    hand_rule: float | None = None  # The observed time, scaled by people over width, where that applies.
    sfpe: float | None = None  # The slowest door's people over 1.3 · (width − 0.3 m).
    imo: float | None = None  # Likewise, over 1.3 · width.
    from_first_exit: bool = False  # Whether times count from the first person out, and not from the alarm.
    first_exit: float | None = None  # When that person leaves, after the alarm.
    from_fit: list[str] = field(default_factory=list)  # The names whose values are the calibration's.
    from_design: dict[str, Any] = field(default_factory=dict)  # The parameters that the design states.
    extrapolated: list[str] = field(default_factory=list)  # Percentiles with under two runs beyond them.
    time_spent: WhereTimeGoes | None = None  # Waiting, walking and queueing.
    exits: dict[str, dict[str, float]] = field(default_factory=dict)  # Exit -> group -> mean people.
    clear_times: dict[str, dict[str, float]] = field(default_factory=dict)  # Storey -> percentile -> time.
    samples_id: str | None = None  # The posterior that it rests on.
    calibrated: bool = True  # False if it rests on design values alone.
    run_times: Array = field(default_factory=lambda: np.empty(0))  # The time of each run.
    interval_95: Interval | None = None  # The 90% interval of the 95th percentile. None with under 59 runs.
    convergence: list[Estimate] = field(default_factory=list)  # That percentile, as the runs grew.
    typical_run: TypicalRun | None = None  # The median run, with its queues and densities.
    store: str | None = None  # The store of its runs, in `out`.
    by_sfpe: HandCalculation | None = None  # The slowest element by SFPE's flows.
    by_drill: HandCalculation | None = None  # The slowest exit at the observed flow, where that applies.
    drills: str = ""  # The observations that it rests on, in words.
    measures: dict[str, dict[str, float]] = field(
        default_factory=dict
    )  # Measure inside -> percentile -> value.
    measure_units: dict[str, str] = field(default_factory=dict)  # The unit of each of those.
    model_error_inside: dict[str, ModelError] = field(default_factory=dict)  # Measure -> that in its band.
    other_crowd: OtherCrowd | None = None  # The times for other people. None without a calibration.
    crowd: str = "same"  # Whom the headline and a verdict are for: the "same" people, or "other" ones.
    evidence: list[str] = field(default_factory=list)  # How real crowds have tested the model, in words.
    sheltered: int = 0  # How many of the `people` end in a refuge. The times are until they are there too.
    refuges: dict[str, dict[str, float]] = field(default_factory=dict)  # Refuge -> group -> mean people.
    refuge_time: dict[str, float] = field(default_factory=dict)  # Percentile -> when the last is in one.
    rooms: list[RoomTime] = field(default_factory=list)  # When each named room is clear.
    crowding: list[StoreyCrowding] = field(default_factory=list)  # Of each storey, in an assessment.

    @property
    def judged(self) -> "Prediction | OtherCrowd":
        """The times for that `crowd`."""
        return self.other_crowd if self.other_crowd and self.crowd == "other" else self

    @property
    def by_hand(self) -> HandCalculation | None:
        """The calculation that must meet a limit too: at the drill's flow, or without a drill at SFPE's."""
        return self.by_drill if self.calibrated else self.by_sfpe


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The time over that of the first option, run by run (s). The `interval` is the mean's, at 90%."""

    mean: float
    interval: Interval


@dataclass(frozen=True, kw_only=True)
class Option(Prediction):
    """One design of a comparison. Without a limit it has no `verdict`."""

    DERIVED_KEYS = ("warnings", "objections", "meets")

    name: str
    verdict: Verdict | None  # "yes", "no" or "undecided".
    difference: Difference | None  # From the first option, with a `mean` and a 90% `interval`.

    @property
    def meets(self) -> bool | None:
        """Whether the verdict is "yes"."""
        return None if self.verdict is None else self.verdict == "yes"


@dataclass(frozen=True, kw_only=True)
class Comparison(Findings):
    """The result of `compare_designs`."""

    within: float | None  # The limit.
    crowd: str = "same"  # Whom the verdicts are for: the "same" people as were observed, or "other" ones.
    options: list[Option] = field(default_factory=list)  # Those that were asked for.
    number: str | None = None  # The name whose values the options are, if there is just one.
    least: float | None = None  # Its least value that meets the limit, which may lie between listed ones.
    most: float | None = None  # Likewise, its largest.
    between: list[Option] = field(default_factory=list)  # The options that were tried to find those two.


@dataclass(frozen=True, kw_only=True)
class DoorTimes:
    """One calibration's predictions. Each list has an entry for each width."""

    run: str
    model: str
    target: str
    error: float  # of its best fit
    people: int
    from_first_exit: bool
    total_time: list[dict[str, float]]
    within_model: list[dict[str, float]]
    hand_rule: list[float | None]
    time_spent: list[WhereTimeGoes | None]
    door_limits_below: float | None  # the width from which a wider door gains next to nothing
    narrowest: float | None
    samples_id: str | None
    objections: list[list[str]] = field(default_factory=list)  # why a width cannot count
    verdicts: list[Verdict | None] = field(default_factory=list)
    other_crowd: list[dict[str, float]] = field(default_factory=list)  # as `total_time`, for other people


@dataclass(frozen=True, kw_only=True)
class Doors(Comparison):
    """The result of `compare_doors`. Its `options` are by the calibration in whose folder it lies."""

    widths: list[float]  # In ascending order. The lists below have an entry for each.
    runs: list[DoorTimes]  # Each calibration's `model`, `total_time`, `hand_rule` and `verdicts`.
    sfpe: list[float | None]  # As in a prediction.
    imo: list[float | None]  # Likewise.
    narrowest: float | None  # The least of the widths (m) that meets the limit by every calibration.
    disagreement: str | None  # A warning, if two models' medians differ by more than 25%.
    changes: dict[str, Any] = field(default_factory=dict)  # What `set` changed.

    def times_of(self, run: DoorTimes) -> list[dict[str, float]]:
        """That calibration's percentiles at each width, for the `crowd`."""
        return run.other_crowd if self.crowd == "other" else run.total_time
