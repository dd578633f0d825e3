"""The result of an assessment: a design as it is, and with each of its ways out lost."""

from dataclasses import dataclass, field

from sim_core.stalls import Stranded

from .findings import Findings
from .predictions import Option, Verdict

AS_DESIGNED = "as designed"


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What a design is held against. Times are in seconds, and an ASET counts from ignition."""

    aset: float | None = None  # For the whole.
    rooms: dict[str, float] = field(default_factory=dict)  # Room -> its own ASET.
    detection: float = 0.0  # From ignition until the fire is detected.
    alarm: float = 0.0  # From then until the alarm sounds.
    safety_factor: float = 1.0  # By which each RSET is multiplied.
    density_limit: float | None = None  # For the highest local density, in 1/m².

    def required(self, time: float) -> float:
        """What must be available, if people need so long from the alarm."""
        return self.safety_factor * (self.detection + self.alarm + time)

    def allowed(self, aset: float) -> float:
        """How long people may need from the alarm, if so much is available."""
        return aset / self.safety_factor - self.detection - self.alarm


@dataclass(frozen=True, kw_only=True)
class Rset:
    """The required safe egress time in 95% of cases, and its parts (s). It has no safety factor."""

    detection: float
    alarm: float
    pre_movement: float  # Of the last person out, on average.
    travel: float  # The rest, with queueing.
    total: float
    by_hand: bool  # Whether it is the hand calculation's time, which was the slower.


@dataclass(frozen=True, kw_only=True)
class Margin:
    """One criterion in one scenario."""

    name: str  # "the evacuation", a room, or "the highest density".
    unit: str
    required: float  # In 95% of cases. A time is the RSET times the safety factor.
    limit: float
    margin: float  # The limit less what is required.
    verdict: Verdict


@dataclass(frozen=True, kw_only=True)
class AssessedScenario(Option):
    """The design with something `lost`. Its `difference` is from the design as it is.

    Where anybody is `stranded`, nothing is run: its times are "inf", and its verdict is "no".
    """

    lost: list[str]  # The exits, staircases and inner doors that cannot be used.
    rset: Rset | None  # None where anybody is stranded.
    margins: list[Margin] = field(default_factory=list)  # One for each criterion.
    stranded: list[Stranded] = field(default_factory=list)  # Who has no way out, and where.
    screened: bool = False  # Whether a few runs showed that it cannot govern.


@dataclass(frozen=True, kw_only=True)
class Congestion:
    """The place on a storey that is over 4 people/m² for the longest, if that is over 10% of the time."""

    scenario: str
    storey: str
    place: str  # In words.
    x: float
    y: float
    share: float  # Of the time, in 95% of cases at most.
    density: float  # The storey's highest, likewise (1/m²).


@dataclass(frozen=True, kw_only=True)
class Assessment(Findings):
    """The result of `assess_design`."""

    DERIVED_KEYS = ("warnings", "governing", "verdict", "meets")

    scenarios: list[AssessedScenario]  # The worst first.
    criteria: Criteria
    congestion: list[Congestion]  # By IMO's criterion, the worst first. Empty if no place is congested.
    crowd: str = "same"  # Whom the verdicts are for, as in a comparison.

    @property
    def governing(self) -> str:
        """The name of the worst scenario."""
        return self.scenarios[0].name

    @property
    def verdict(self) -> Verdict | None:
        """That of the worst scenario. None if there is no criterion, and everybody has a way out."""
        return self.scenarios[0].verdict

    @property
    def meets(self) -> bool | None:
        """Whether the verdict is "yes"."""
        return self.scenarios[0].meets

    @property
    def simulated(self) -> list[AssessedScenario]:
        """The scenarios in which everybody has a way out."""
        return [scenario for scenario in self.scenarios if not scenario.stranded]

    @property
    def as_designed(self) -> AssessedScenario:
        return next(scenario for scenario in self.scenarios if not scenario.lost)
