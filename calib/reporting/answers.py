"""The sections of a report that give a prediction or a comparison, and those that show a run."""

from dataclasses import dataclass
from pathlib import Path

from sim_core.parameters import Values
from sim_core.stalls import Stall

from ..execution.files import read_json
from ..execution.store import read_attrs
from ..inputs.origins import changed_inputs
from ..notices import Notice, warning
from ..problem import CUSTOM, Problem
from ..results.findings import restore
from ..results.fits import Posterior
from ..results.predictions import DENSITY_CAVEAT, Comparison, Doors, Prediction, TypicalRun
from ..scoring.recording import SPELL, WINDOW, record
from . import figures, replay, scenes
from .drafts import drafted, picture
from .html import Section, png
from .inputs import inputs_table
from .wording.comparisons import (
    chosen,
    comparison_details,
    comparison_headline,
    comparison_table,
    doors_details,
    doors_headline,
    doors_table,
)
from .wording.phrases import seconds
from .wording.predictions import (
    by_hand,
    prediction_details,
    prediction_headline,
    what_is_predicted,
    what_limits,
)


@dataclass(frozen=True)
class Answer:
    """A result in a folder. `shown` is the prediction, or the option, that the report looks at closely."""

    found: Prediction | Comparison
    shown: Prediction | None
    store: Path

    @property
    def title(self) -> str:
        if isinstance(self.found, Prediction):
            return f"Prediction: {what_is_predicted(self.found)}"
        return "How wide a door" if isinstance(self.found, Doors) else "The options"

    def why_void(self, posterior: Posterior | None) -> list[Notice]:
        """Empty if the present inputs and the folder's present posterior still give this answer."""
        options = self.found.options if isinstance(self.found, Comparison) else []
        stores = [self.store.with_name(option.store) for option in options if option.store]
        if self._rests_on(posterior):
            return changed_inputs(*stores or [self.store])
        return [warning("out_of_date", "The posterior has been replaced since. Run its command again.")]

    def _rests_on(self, posterior: Posterior | None) -> bool:
        if isinstance(self.found, Doors):
            return bool(posterior and any(run.samples_id == posterior.samples_id for run in self.found.runs))
        return bool(
            self.shown
            and (not self.shown.calibrated or (posterior and self.shown.samples_id == posterior.samples_id))
        )

    @property
    def problem(self) -> Problem:
        return Problem.described(read_attrs(self.store)["job"])


def answers_in(folder: Path) -> list[Answer]:
    """The latest first."""
    answers = []
    paths = [*folder.glob("prediction-*.json"), *folder.glob("doors.json"), *folder.glob("compare.json")]
    for path in sorted(paths, key=lambda path: -path.stat().st_mtime_ns):
        if path.stem.startswith("prediction"):
            prediction = restore(Prediction, read_json(path))
            answers.append(Answer(prediction, prediction, path.with_suffix(".zarr")))
        else:
            found = restore(Doors if path.stem == "doors" else Comparison, read_json(path))
            shown = chosen(found) if found.options else None
            answers.append(
                Answer(found, shown, folder / (shown and shown.store or path.with_suffix(".zarr").name))
            )
    return answers


def stall_section(problem: Problem, index: int, point: Values, stall: Stall) -> Section:
    inputs = [problem.document(), index, point, stall]
    image = picture(inputs, lambda: scenes.stall_figure(problem.scenario(index, point), stall))
    return Section(
        "Where runs stall", f"One run of {problem.targets[index].name}: {stall.cause}.", image=image
    )


def answer_sections(answer: Answer, fitted: Problem | None, notices: list[Notice]) -> list[Section]:
    found = answer.found
    if isinstance(found, Doors):
        lines = doors_headline(found) + doors_details(found)
        image, table = png(figures.doors(found)), doors_table(found)
    elif isinstance(found, Comparison):
        lines = comparison_headline(found) + comparison_details(found)
        image, table = png(figures.comparison(found)), comparison_table(found)
    else:
        lines = prediction_headline(found) + prediction_details(found)
        image, table = png(figures.prediction(found, fitted)), []
    sections = [Section(answer.title, lines=lines, notices=notices, image=image, table=table)]
    if answer.shown and answer.shown.stall:
        sections.append(stall_section(place := answer.problem, 0, place.space.middle, answer.shown.stall))
    return sections


def input_sections(problem: Problem, index: int, fitted: Values, which: str = "") -> list[Section]:
    """The plan, and the table of inputs."""
    sections, target = [], problem.targets[index]
    if problem.model != CUSTOM and target.is_evacuation:
        scenario = problem.scenario(index, fitted)
        image = picture(
            [problem.document(), index, fitted],
            lambda: scenes.target_figure(None, scenario, target.site.drawn),
        )
        sections.append(Section(f"The plan{which}", image=image))
    text = (
        "Each is stated by you, fitted to the observation, or a default of the model. For a prediction, "
        "a fitted value is the median of those that its runs drew."
    )
    return [
        *sections,
        Section(f"Inputs{which}", text, table=inputs_table(problem, index, fitted), is_text=True),
    ]


def clearance_sections(clear_times: dict[str, dict[str, float]]) -> list[Section]:
    """The table of clearance times, which are given as storey -> percentile -> s."""
    columns = {"50": "Median", "95": "95% of cases"}
    columns = {p: title for p, title in columns.items() if all(p in times for times in clear_times.values())}
    rows = [
        [storey, *(seconds(times[p]) for p in columns)] for storey, times in reversed(clear_times.items())
    ]
    text = "When the last person has left each storey, for a staircase or an exit. By the model alone."
    return [Section("Clearance times", text, table=[["Storey", *columns.values()], *rows])] if rows else []


def _elements_table(run: TypicalRun | None) -> list[list[str]]:
    rows = [
        [
            element.name,
            f"{element.width:.2f} m",
            str(element.people),
            seconds(element.queue_stands),
            by_hand(element),
        ]
        for element in (run.elements if run else ())
    ]
    return (
        [["Where", "Width", "People", "A queue stands for", "By SFPE's hand calculation"], *rows]
        if rows
        else []
    )


def run_sections(
    problem: Problem, index: int, values: Values, duration: float, shown: Prediction | None = None
) -> list[Section]:
    """The sections on one run: the typical one of the prediction that is `shown`, or else any.

    It takes about `duration`.
    """
    typical = shown.typical_run if shown else None

    def draw() -> list[Section]:
        scenario, physics = problem.scenario(index, values), problem.physics(index, values)
        if not (run := record(scenario, physics, duration, typical.seed if typical else 0)):
            return []
        which = (
            f"the median run, which takes {seconds(duration)}" if typical else "one run with these parameters"
        )
        lines = what_limits(shown) if shown else []
        queues = Section(
            "Queues", f"In {which}.", lines, image=png(replay.queue_map(run)), table=_elements_table(typical)
        )
        rows = [
            [peak.storey or "the plan", f"{peak.density:.1f} /m²", f"({peak.x:.1f}, {peak.y:.1f})"]
            for peak in reversed(typical.densities if typical else run.densest_places())
        ]
        text = (
            "In the same run: people for each m² of floor, "
            f"over squares of {WINDOW:g} m and spells of {SPELL:g} s. "
            f"Where they were compared, {DENSITY_CAVEAT}."
        )
        table = [["Where", "Highest density", "At (x, y)"], *rows]
        densities = Section("Highest densities", text, image=png(replay.density_map(run)), table=table)
        return [queues, densities, Section("The crowd", "The same run.", replay=replay.replay(run))]

    return [] if problem.model == CUSTOM else drafted([problem.document(), values, typical], draw)
