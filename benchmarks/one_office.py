"""python one_office.py design|defaults STOREYS RUNS, in whichever release is on the path.

It prints the processor's seconds for a run, and those for each simulated person and second.
"""

import json
import sys
import time

from benchmarks.buildings import DESIGN, ORDERLY, office
from sim_core import simulate

if __name__ == "__main__":
    name, storeys, runs = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    scenario, values = office(storeys), DESIGN if name == "design" else ORDERLY
    simulate(scenario, values, time_limit=0.1)  # so that the routes are found
    started = time.process_time()
    simulated = sum(simulate(scenario, values, seed).exit_times.sum() for seed in range(runs))
    seconds = time.process_time() - started
    print(json.dumps([seconds / runs, seconds / simulated]))
