from .parameters import InputError as InputError
from .result import Frames as Frames
from .result import Result as Result
from .scenario import Scenario as Scenario
from .scenario import corridor as corridor
from .scenario import room as room
from .simulation import simulate as simulate
