"""python -m benchmarks [NAME ...]. Run it with nothing else on the machine."""

import importlib
import sys

NAMES = ("engines", "collision", "size", "agreement", "steps", "speed_model", "orderly", "offices")
NAMES += ("job", "searches", "scaling", "store", "kills", "recovery", "counts", "drills", "buildings")
NAMES += ("building_recovery", "percentiles", "wide_stages", "jupedsim_fit", "inside", "own_law", "crossval")
NAMES += ("posteriors", "assessments", "shortcuts")

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(NAMES):
        raise SystemExit(f"usage: python -m benchmarks [{' '.join(NAMES)}]")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
