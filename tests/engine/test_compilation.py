import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sim_core

RUN = "from sim_core import *; print(simulate(room(door_width=1, people=80), {'v_d': 5}).exit_times.tolist())"


@pytest.mark.slow
def test_a_kernel_is_cached_and_gives_the_same_digits_as_when_it_was_compiled(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        times = subprocess.check_output([sys.executable, "-c", RUN], env=environment)
        return times, {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    compiled, loaded = run(), run()
    names = sorted(path.name.split("-")[0].split(".")[1] for path in compiled[1])
    assert compiled == loaded and names == ["advance_fast", "move", "rebuild", "separate", "steer"]


def test_only_an_edit_to_its_own_code_outdates_a_kernel(tmp_path):
    modules = ["models.social_force", "models.orderly", "navigation.line_of_sight"]
    code = "".join(f"import sim_core.{module};" for module in modules)
    code += (
        f"from sim_core.kernels.cache import *; print(*(fingerprint_of('sim_core.' + m) for m in {modules}))"
    )
    copy = shutil.copytree(Path(sim_core.__file__).parent, tmp_path / "sim_core")

    def fingerprints():
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment).split()

    before = fingerprints()
    for edits, outdated in (
        ({"kernels/lanes.py": "# A comment.", "engine.py": "EDITED = 'yes'"}, [False, False, False]),
        ({"models/social_force.py": "EDITED = 'yes'"}, [True, False, False]),
        ({"kernels/berth.py": "EDITED = 'yes'"}, [False, True, False]),
        ({"kernels/segments.py": "EDITED = 'yes'"}, [True, True, True]),
    ):
        for file, line in edits.items():
            (copy / file).write_text(f"{(copy / file).read_text('utf-8')}{line}\n", "utf-8")
        after = fingerprints()
        assert [old != new for old, new in zip(before, after, strict=True)] == outdated, edits
        before = after
