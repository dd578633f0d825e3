from .errors import InputError as InputError
from .errors import JobError as JobError
from .execution.store import open_landscape as open_landscape
from .inputs.target_file import load_target as load_target
from .inputs.tracks.export import export_trajectories as export_trajectories
from .judging.crossval import cross_validate as cross_validate
from .judging.fit_check import check_fit as check_fit
from .prediction.assessment import assess_design as assess_design
from .prediction.comparison import compare_designs as compare_designs
from .prediction.door_sizing import compare_doors as compare_doors
from .prediction.forecast import predict_evacuation as predict_evacuation
from .reporting.page import write_report as write_report
from .search.calibration import calibrate as calibrate
from .search.front import trace_front as trace_front
from .search.grid import map_landscape as map_landscape
from .search.points import draw_points as draw_points
from .search.sample import sample_parameters as sample_parameters
from .search.single import evaluate_parameters as evaluate_parameters
from .simulators.command import Command as Command
from .uncertainty.posterior import infer_posterior as infer_posterior
from .uncertainty.sensitivity import analyse_sensitivity as analyse_sensitivity

__version__: str
