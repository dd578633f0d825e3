from .running import run_study as run_study
from .study import Measure as Measure
from .study import Study as Study
