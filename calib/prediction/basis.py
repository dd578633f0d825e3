"""What predictions rest on: a calibration's posterior, brought up to date, or else design values."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from sim_core.parameters import Values, choice

from .. import provenance
from ..errors import InputError, log
from ..execution.files import Folder, plain, read_json
from ..execution.folder import Record, default_folder
from ..execution.store import LANDSCAPE, read_attrs, read_dataset
from ..execution.work import Run, Stream, digest
from ..inputs.origins import changed_inputs
from ..inputs.target_file import TargetLike
from ..job import Job, record_of
from ..notices import Notice, note
from ..problem import Problem, Space
from ..results.findings import restore
from ..results.fits import Fit, Posterior
from ..simulators import SimulatorLike
from ..uncertainty.diagnostics import about_sampling, misfit_in
from .changes import Change, change, design
from .other_crowd import TRIAL_RUNS, trial_time
from .precision import even_picks


@dataclass
class Basis:
    """What predictions rest on. Without a calibration `fitted` is None, and `settle` may name the folder."""

    folder: Path
    fitted: Problem | None
    simulator: SimulatorLike | None
    command: str
    has_folder: bool = True
    crowd: str = "same"  # whom verdicts are for
    is_assessment: bool = False  # whether each run's crowding is measured too
    posterior: Posterior | None = field(default=None, init=False)

    @classmethod
    def of(
        cls,
        run: Folder | None,
        out: Folder | None,
        simulator: SimulatorLike | None,
        command: str,
        crowd: str | None = None,
    ) -> "Basis":
        crowd = choice("crowd", "same" if crowd is None else crowd, ("same", "other"))
        if run is not None:
            if out is not None:
                raise InputError("a run brings its own folder: drop --out")
            fitted = Problem.stored(read_attrs(Path(run) / LANDSCAPE)["job"], simulator)
            return cls(Path(run), fitted, simulator, command, crowd=crowd)
        if crowd == "other":
            raise InputError("--crowd other needs a calibration: design values stand for no observed crowd")
        if out is not None and (Path(out) / LANDSCAPE).exists():
            raise InputError(f"--out {out} holds a calibration: give it as the run, or choose another folder")
        return cls(Path(out or ""), None, simulator, command, has_folder=out is not None)

    def change(self, target: TargetLike | None, settings: Values) -> Change:
        if self.fitted:
            asked = change(self.fitted, target, settings)
        elif target is None:
            raise InputError("give a calibration's folder, or a design with --target")
        else:
            asked = design(target, settings, self.simulator)
        if self.is_assessment or not asked.problem.targets[0].assessment:
            return asked
        text = "[assessment] and the rooms' aset play no part here: they are for calib assess"
        return replace(asked, notices=[*asked.notices, note("unused_input", text)])

    def settle(self, job: Job, asked: list[Change]) -> None:
        """Get the posterior, or else name the folder after the designs, so that commands share their runs."""
        if self.fitted:
            self.posterior = _current_posterior(job, self.folder, self.fitted, self.simulator)
        elif not self.has_folder:
            designs = sorted({digest(provenance.essence(plain(each.fitted.document()))) for each in asked})
            identity = {"command": "design", "designs": designs}
            self.folder = default_folder(asked[0].problem.targets[0].name, identity)

    @cached_property
    def notices(self) -> list[Notice]:
        """What is wrong with the calibration, once it is settled."""
        if not (self.fitted and self.posterior):
            return []
        misfit = misfit_in(self.folder, self.fitted, self.posterior)
        return [*misfit, *changed_inputs(self.folder / LANDSCAPE), *about_sampling(self.posterior)]

    @cached_property
    def fit(self) -> Fit | None:
        document = read_json(self.folder / "result.json") if self.fitted else None
        return restore(Fit, document) if document else None

    @cached_property
    def trial_time(self) -> float | None:
        """What the fitted people take at the door by which crowds are compared, once it is settled."""
        if not self.fitted:
            return None
        fitted = self.fitted.with_first(next(iter(self.fitted.evacuations), 0))
        return trial_time(fitted, self.runs(fitted.space, TRIAL_RUNS, 0))

    def record(self, problem: Problem, name: str | None = None) -> Record:
        """The record of a prediction, or of a `name`d result whose runs are those of its predictions."""
        command = "assess" if self.is_assessment else "predict"
        identity = {"command": name} if name else plain({"command": command} | problem.document())
        name = name or f"prediction-{digest(provenance.essence(identity)) % 16**6:06x}"
        files = {"store_name": f"{name}.zarr", "result_name": f"{name}.json"}
        return record_of(problem, identity, self.folder, self.command, None, **files, joins=True)

    def runs(self, space: Space, replicates: int, seed: int) -> list[Run]:
        """Runs that each have a seed and a draw from the posterior, which all predictions share."""
        draws = {}
        if space:
            samples = read_dataset(self.folder / "posterior.zarr", "posterior")
            draws = {name: samples[name].to_numpy().ravel() for name in space}
            picks = even_picks(space.unit(draws), replicates, seed)
            draws = {name: values[picks].tolist() for name, values in draws.items()}
        points = ({name: draws[name][index] for name in space} for index in range(replicates))
        return [Run.of(point, seed, Stream.PREDICT, index) for index, point in enumerate(points)]


def _current_posterior(job: Job, folder: Path, fitted: Problem, simulator: SimulatorLike | None) -> Posterior:
    """The stored posterior, if today's code computed it for this very problem, and else a new one."""
    stored = restore(Posterior, document) if (document := read_json(folder / "posterior.json")) else None
    if stored and stored.computed_by == provenance.of_posterior(fitted):
        return stored
    # Late, as scikit-learn would delay every prediction.
    from ..uncertainty.posterior import LEAST_BUDGET, sample_posterior

    budget = None
    if stored:
        log.warning("the posterior in %s is out of date: sampling it again", folder)
        budget = max(stored.runs, LEAST_BUDGET * fitted.fitted)
    else:
        log.info("%s has no posterior yet: sampling it first", folder)
    return restore(
        Posterior, sample_posterior(Job(job.seed, job.where, reports=False), folder, budget, simulator)
    )
