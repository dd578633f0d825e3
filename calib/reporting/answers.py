"""The answers that a folder holds, and whether each still stands."""

from dataclasses import dataclass
from pathlib import Path

from ..execution.files import read_json
from ..execution.store import read_attrs
from ..inputs.origins import changed_inputs
from ..notices import Notice, warning
from ..problem import Problem
from ..results.assessments import Assessment
from ..results.findings import restore
from ..results.fits import Posterior
from ..results.predictions import Comparison, Doors, Prediction
from .wording.comparisons import (
    chosen,
)
from .wording.predictions import (
    what_is_predicted,
)


@dataclass(frozen=True)
class Answer:
    """A result in a folder. `shown` is the prediction, or the option, that the report looks at closely."""

    found: Prediction | Comparison | Assessment
    shown: Prediction | None
    store: Path

    @property
    def title(self) -> str:
        if isinstance(self.found, Prediction):
            return f"Prediction: {what_is_predicted(self.found)}"
        if isinstance(self.found, Assessment):
            return "The assessment"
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
    paths = [
        path
        for name in ("prediction-*", "doors", "compare", "assess")
        for path in folder.glob(f"{name}.json")
    ]
    for path in sorted(paths, key=lambda path: -path.stat().st_mtime_ns):
        if path.stem.startswith("prediction"):
            prediction = restore(Prediction, read_json(path))
            answers.append(Answer(prediction, prediction, path.with_suffix(".zarr")))
        elif path.stem == "assess":
            worst = (assessment := restore(Assessment, read_json(path))).simulated[0]
            answers.append(Answer(assessment, worst, folder / str(worst.store)))
        else:
            found = restore(Doors if path.stem == "doors" else Comparison, read_json(path))
            shown = chosen(found) if found.options else None
            answers.append(
                Answer(found, shown, folder / (shown and shown.store or path.with_suffix(".zarr").name))
            )
    return answers
