"""Whatever a user states changes the outcome, is refused, or is said to have no effect."""

import tomllib

import ezdxf
import numpy as np
import pytest

from calib import InputError, load_target
from calib.cli.main import main
from calib.inputs.build_problem import build_problem
from calib.inputs.options import READING_OPTIONS
from calib.inputs.runnable import check_runnable
from calib.inputs.target_file import _TABLES
from calib.problem import Target
from calib.reporting.scenes import target_figure
from sim_core import simulate
from sim_core.models import MODEL, model_named
from sim_core.scenario import SCENARIO_VALUES

BASE = {
    "observation.times": "[2, 4.5, 9]",
    "observation.counts": "[3, 6, 12]",
    "geometry.door_width": "0.9",
    "geometry.room_width": "5",
    "geometry.room_depth": "5",
    "crowd.people": "14",
    "crowd.start": '"random"',
    "parameters.model": '"cfsm"',
}
# Another value for every key of a target file.
OTHER = {
    "observation": {
        "file": '"none.csv"', "times": "[2, 5, 9]", "counts": "[3, 7, 12]", "kind": '"remaining"',
        "row_times": '"sampled"', "time_unit": '"min"', "frame_rate": "2", "decimal": '"comma"',
        "length_unit": '"cm"', "way_out": '"left"', "quantity": '"flow"', "uncertainty": "0.2",
        "start_time": "1", "time_column": "2", "count_column": "1", "exit_column": "2", "ignore_columns": "2",
        "count_events": '"out"', "sheet": '"one"', "line": '"0,0,1,1"', "z_range": '"0:1"', "exits": "{}",
        "lines": "{a = {times = [1], counts = [1]}}",
        "measures": "{headways = {value = 1}}", "fit": '["headways"]',
        "densities": "[1, 2]", "flows": "[1, 2]", "speeds": "[1, 2]",
        "count_unit": '"percent"', "turned": '"yes"', "hidden": '"read"', "cells": '"A1:B2"',
        "skip_rows": "2", "where": '"a=1"', "encoding": '"cp1251"', "density_column": "1",
        "value_column": "2", "density_unit": '"1/ft2"', "value_unit": '"km/h"',
        "struck": '"skip"', "party_column": "2", "last_row": '"12,14"',
    },
    "geometry": {
        "walkable_area": '"POLYGON ((0 0, 5 0, 5 5, 0 0))"', "exits": '["LINESTRING (5 1, 5 2)"]',
        "exit_names": '["a"]', "layers": "{}", "length_unit": '"cm"', "door_width": "1.2", "door_length": "1",
        "room_width": "6", "room_depth": "6", "corridor_width": "2", "corridor_time": "5", "run_out": "0",
        "lines": '{a = "LINESTRING (4 0, 4 5)"}', "walls": '["LINESTRING (1 1, 1 4)"]', "close_gaps": "0.3",
        "areas": '{a = "POLYGON ((3 1, 4 1, 4 4, 3 1))"}',
        "openings": '["LINESTRING (1 1, 1 2)"]', "refuges": '{a = "POLYGON ((3 1, 4 1, 4 4, 3 1))"}',
    },
    "crowd": {
        "people": "15", "start": '"lattice"', "start_area": '"POLYGON ((0 0, 3 0, 3 5, 0 5, 0 0))"',
        "positions": "[[1, 1]]", "entry_times": "[1]", "diameter": "0.4", "diameter_sd": "0.02",
    },
}  # fmt: skip


def target_file(folder, keys):
    (folder / "target.toml").write_text("\n".join(f"{key} = {value}" for key, value in keys.items()), "utf-8")
    return folder / "target.toml"


def outcome(path, **settings):
    problem = build_problem(path, set=settings)
    check_runnable(problem)
    target, run = problem.targets[0], simulate(problem.scenario(0, {}), problem.physics(0, {}), time_limit=30)
    measured = [*run.passages, *(observation.name for observation in target.observations)]
    return target.times, target.counts, target.is_sampled, run.exit_times.tolist(), measured


def is_heeded(name, before, after, caplog):
    try:
        return after() != before or name in caplog.text
    except InputError:
        return True


def test_every_key_of_a_target_file_is_heeded(tmp_path, caplog):
    assert {table: set(keys) for table, keys in OTHER.items()} == {
        t: set(keys) for t, keys in _TABLES.items()
    }
    before = outcome(target_file(tmp_path, BASE))
    for table, keys in OTHER.items():
        for key, value in keys.items():
            caplog.clear()
            path = target_file(tmp_path, BASE | {f"{table}.{key}": value})
            assert is_heeded(key, before, lambda path=path: outcome(path), caplog), key


def test_every_size_and_reading_option_that_is_set_acts_or_is_refused(tmp_path, caplog):
    path, values = target_file(tmp_path, BASE), {k: v for keys in OTHER.values() for k, v in keys.items()}
    before = outcome(path)
    for name in (*SCENARIO_VALUES, *READING_OPTIONS, "start"):
        given = tomllib.loads(f"{name} = {values[name]}")
        assert is_heeded(
            "refusals are not logged", before, lambda given=given: outcome(path, **given), caplog
        ), name


@pytest.mark.parametrize("model", [name for name in MODEL.choices if model_named(name).for_orderly])
def test_every_parameter_is_heeded(tmp_path, caplog, model):
    path = target_file(tmp_path, BASE | {"crowd.people": "40"})
    before = outcome(path, model=model)
    for name, parameter in model_named(model).parameters.items():
        caplog.clear()
        number = (
            min(1.3 * parameter.default + 0.15, parameter.high)
            if isinstance(parameter.default, float)
            else 0.01
        )
        if parameter.default == parameter.high:
            number = parameter.low
        given = {name: parameter.choices[-1] if parameter.choices else number}
        assert is_heeded(name, before, lambda given=given: outcome(path, model=model, **given), caplog), name


def test_what_cannot_act_is_refused(tmp_path):
    groups = {"groups": '[{name = "staff", people = 14, delay = 3}]'}
    for target, options, cause in (
        ("jamarat", {"set": {"door_width": 1}}, "fundamental diagram"),
        ("barracks", {"vary": {"corridor_width": "1:2"}}, "fundamental diagram"),
        (target_file(tmp_path, BASE | groups), {"set": {"delay": 120}}, "staff.delay"),
        (load_target("barracks"), {"set": {"row_times": "sampled"}}, "no part in reading"),
        ("barracks", {"set": {"model": "cfsm"}, "simulator": "toys:queue"}, "drop one"),
    ):
        with pytest.raises(InputError, match=cause):
            build_problem(target, **options)


def test_a_crowds_delays_carry_over_to_another_model_and_the_rest_is_told(tmp_path, caplog):
    path = target_file(tmp_path, BASE | {"parameters.delay": "60", "parameters.time_gap": "1"})
    assert build_problem(path, set={"model": "sfm"}).physics(0, {}) == {"model": "sfm", "delay": 60}
    assert "time_gap is for cfsm" in caplog.text
    assert [*build_problem("office", set={"model": "sfm"}).space] == [
        "k_n",
        "k_t",
        "v_d",
        "delay",
        "delay_spread",
    ]


PLAN = {
    "geometry.walkable_area": '"POLYGON ((0 0, 8 0, 8 5, 0 5, 0 0))"',
    "geometry.exits": '{"_side" = "LINESTRING (0 2, 0 3)", "西门" = "LINESTRING (8 2, 8 3)"}',
    "observation.exits._side": '{times = [0, 4, 8], counts = [0, 3, 8], row_times = "exact"}',
    'observation.exits."西门"': "{times = [0, 4, 8], counts = [0, 2, 7]}",
    "groups": """[{name = "Children's ward", people = 20}]""",
}


def curves_of(target):
    (curves,) = target.observations
    return [curves.total, *curves.exits.values()]


def test_each_exit_has_its_own_row_times(tmp_path):
    target = load_target(target_file(tmp_path, PLAN))
    for own in (target, Target.stored(target.document())):
        assert [curve.is_sampled for curve in curves_of(own)] == [True, False, True]
    both = PLAN | {'observation.exits."西门"': PLAN["observation.exits._side"]}
    assert not any(curve.is_sampled for curve in curves_of(load_target(target_file(tmp_path, both))))


def test_any_name_is_taken_and_drawn_quietly(tmp_path, recwarn):
    path = target_file(tmp_path, PLAN)
    assert build_problem(path, set={"Children's ward.delay": 9}).scenario(0, {}).groups[0].delay == 9
    assert main(["target", str(path), "--plot", str(tmp_path / "plot.png")]) == 0
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]
    legend = target_figure(load_target(path), None).axes[0].get_legend()
    assert any(text.get_text().endswith("_side") for text in legend.texts)


def test_storeys_are_not_merged_into_one_floor(tmp_path):
    square = np.array([(0, 0), (8, 0), (8, 5), (0, 5), (0, 0)])
    drawing = ezdxf.new(units=6)
    for height in (0, 3):
        drawing.modelspace().add_lwpolyline(
            square, dxfattribs={"layer": "jps-walkablearea", "elevation": height}
        )
    drawing.saveas(tmp_path / "plan.dxf")
    rings = (", ".join(f"{x} {y} {z}" for x, y in square) for z in (0, 3))
    for area in ("plan.dxf", "MULTIPOLYGON Z ((({})), (({})))".format(*rings)):
        with pytest.raises(InputError, match="different heights.*storeys"):
            check_runnable(
                build_problem(target_file(tmp_path, PLAN | {"geometry.walkable_area": f'"{area}"'}))
            )


def test_numbered_headers_and_people_who_come_inside(tmp_path):
    (tmp_path / "shop.txt").write_text("0.time\t1.people_inside\n0\t0\n4\t11\n8\t20\n12\t32\n")
    target = load_target(tmp_path / "shop.txt")
    assert (target.times, target.counts) == ((0, 4, 8, 12), (0, 11, 20, 32))
