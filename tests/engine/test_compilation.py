import os
import subprocess
import sys

RUN = "from sim_core import *; print(simulate(room(door_width=1, people=80), {'v_d': 5}).exit_times.tolist())"


def test_a_kernel_is_cached_and_gives_the_same_digits_as_when_it_was_compiled(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        times = subprocess.check_output([sys.executable, "-c", RUN], env=environment)
        return times, {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    compiled, loaded = run(), run()
    assert compiled == loaded and len(compiled[1]) == 1
