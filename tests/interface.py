"""The public interface, as plain values. `python tests/interface.py FILE` records it for a release."""

import inspect
import io
import json
import re
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path

from distributed import Client
from toys import FIXTURES, TOY

import calib
import experiments
import sim_core
from calib.cli.main import main
from experiments.__main__ import main as experiments_main

STOREYS, ROOMS, MEASURES = (FIXTURES / f"target_v1_{name}.toml" for name in ("storeys", "rooms", "measures"))


def signature(thing):
    """Parameter -> its place (None for a keyword alone) and its default."""
    parameters = inspect.signature(thing).parameters.values()
    return {
        p.name: {
            "place": place if p.kind is p.POSITIONAL_OR_KEYWORD else None,
            "default": "required" if p.default is p.empty else repr(p.default),
        }
        for place, p in enumerate(parameters)
        if p.kind is not p.VAR_KEYWORD and p.name != "self"
    }


def names():
    found = {}
    for package in (calib, sim_core, experiments):
        for name in package.__all__:
            thing = getattr(package, name)
            is_error = isinstance(thing, type) and issubclass(thing, Exception)
            found[f"{package.__name__}.{name}"] = {} if is_error else signature(thing)
    target = calib.load_target("blackfriday")
    found["a target's scenario"] = signature(target.scenario)
    return found


def printed(command, *arguments):
    with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
        command([*map(str, arguments)])
    return out.getvalue()


def options():
    """Command -> its flags, their choices, and the names that --set takes."""
    helps = {name: printed(main, name, "--help") for name in re.findall(r"(?m)^  (\w+)", printed(main))}
    found = {"studies": sorted(json.loads(printed(experiments_main, "--json")))}
    for command, text in (helps | {"experiments": printed(experiments_main, "--help")}).items():
        flags, _, settable = text.partition("names for --set")
        choices = ",".join(re.findall(r"\{(.*?)\}", flags)).split(",")
        models, _, reading = settable.partition("for reading the observation:")
        words = [*re.findall(r"--[a-z-]+", flags), *choices, *re.findall(r"(?m)^  (\w+)", models)]
        found[command] = sorted({*words, *re.findall(r"\w+", reading)} - {""})
    return found


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, f"{prefix}[]")}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in paths(item, f"{prefix}.{key}")} | {prefix}
    return {prefix}


def json_keys(client, folder):
    run, where = folder / "run", {"client": client}
    study = {"set": {"k_n": [1.2e5], "v_d": [2], "people": [9]}, "replicates": 2, "out": folder / "study"}
    toy = calib.load_target(TOY["target"])
    slower = replace(toy, name="slower", times=tuple(2 * time for time in toy.times))
    results = {
        "de": calib.calibrate(**TOY, budget=60, out=run, **where),
        "landscape": calib.map_landscape(**TOY, points=2, replicates=2, out=folder / "grid", **where),
        "evaluate": calib.evaluate_parameters("blackfriday", replicates=2, out=folder / "one", **where),
        "posterior": calib.infer_posterior(run, budget=200, **where),
        "predict": calib.predict_evacuation(run, set={"door_width": 2}, replicates=4, **where),
        "doors": calib.compare_doors(run, widths=[1, 2], within=60, replicates=4, **where),
        "compare": calib.compare_designs(
            run, option={"door_width": [1, 2]}, within=60, replicates=4, **where
        ),
        "design": calib.predict_evacuation(target=STOREYS, replicates=2, out=folder / "design", **where),
        "front": calib.trace_front(
            [toy, slower], simulator=TOY["simulator"], budget=192, out=folder / "front", **where
        ),
        "sensitivity": calib.analyse_sensitivity(run=run, budget=40, **where),
        "assess": calib.assess_design(target=ROOMS, replicates=2, out=folder / "assess", **where),
        "de with measures": calib.calibrate(MEASURES, budget=24, check=4, out=folder / "inside", **where),
        "check": calib.check_fit(folder / "inside", target=MEASURES, replicates=4, **where),
        "sample": calib.sample_parameters(MEASURES, points=2, out=folder / "sample", **where),
        "crossval": calib.cross_validate(
            ["barracks_090", "barracks_200"],
            model="cfsm",
            budget=12,
            replicates=2,
            out=folder / "cross",
            **where,
        ),
        "study": experiments.run_study("room", **study, **where),
        "target": json.loads(printed(main, "target", "blackfriday", "--json")),
        "init": json.loads(printed(main, "init", folder / "new.toml", "--json")),
        "report": json.loads(printed(main, "report", folder / "grid", "--json")),
    }
    # Which parameters stand in the valley's formula depends on the samples.
    varies = re.compile(r"\.(curvature|exponents|references)\.")
    return {name: sorted(p for p in paths(found) if not varies.search(p)) for name, found in results.items()}


if __name__ == "__main__":
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, **loopback) as client, tempfile.TemporaryDirectory() as scratch:
        interface = {"names": names(), "options": options(), "json": json_keys(client, Path(scratch))}
    Path(sys.argv[1]).write_text(json.dumps(interface, indent=1) + "\n")
