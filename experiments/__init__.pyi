from .study import Measure as Measure
from .study import Study as Study
from .sweep import run_study as run_study
