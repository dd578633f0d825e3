"""LAMMPS from PyPI, started quietly."""

import ctypes
import sys
from pathlib import Path
from typing import Any


def start() -> Any:
    for library in Path(sys.prefix, "lib").glob("libmpi.so.12"):  # the wheel does not look for it here
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    session = lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
    session.commands_list(["units si", "atom_style sphere", "atom_modify map yes", "comm_modify vel yes"])
    return session
