import itertools
import math
import re

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import calib
from calib import InputError
from calib.cli.main import main
from calib.inputs.build_problem import build_problem
from calib.inputs.runnable import check_runnable
from calib.inputs.target_file import read_target
from sim_core import Scenario, simulate


def corners(x0, y0, x1, y1, scale=1):
    return [(scale * x, scale * y) for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1))]


def drawing(scale=1, declared=6, floor="jps-walkablearea"):
    """A hall of 10 m by 6 m, with an exit of 1.2 m."""
    document = ezdxf.new(units=declared)
    space = document.modelspace()
    space.add_lwpolyline(corners(0, 0, 10, 6, scale), close=True, dxfattribs={"layer": floor})
    space.add_lwpolyline(corners(9.5, 2, 10, 3.2, scale), close=True, dxfattribs={"layer": "jps-exits"})
    return document


def load(tmp_path, document, geometry=""):
    document.saveas(tmp_path / "plan.dxf")
    (tmp_path / "t.toml").write_text(f'crowd.people = 10\n[geometry]\nwalkable_area = "plan.dxf"\n{geometry}')
    return read_target(tmp_path / "t.toml", {}, needs_observation=False)


def area_of(target):
    return shapely.from_wkt(target.geometry["walkable_area"]).area


@pytest.mark.parametrize(("scale", "declared"), [(1, 6), (1000, 4), (100, 5), (1, 4), (1000, 6), (1, 0)])
def test_a_drawing_is_read_in_metres_whatever_it_declares(tmp_path, scale, declared):
    target = load(tmp_path, drawing(scale, declared))
    assert area_of(target) == pytest.approx(60)
    assert bool(target.notes) == ((scale, declared) not in [(1, 6), (1000, 4), (100, 5)])


def test_arcs_blocks_and_loose_lines(tmp_path):
    document, obstacle = drawing(), {"layer": "jps-obstacles"}
    document.blocks.new("pillar").add_circle((0, 0), 0.25)
    space = document.modelspace()
    space.add_blockref("pillar", (3, 3), dxfattribs=obstacle | {"xscale": 2, "yscale": 2})
    space.add_lwpolyline([(5, 1, 0, 0, 1), (7, 1, 0, 0, 0)], close=True, dxfattribs=obstacle)  # half a disc
    square = corners(1, 5, 2, 6)
    for start, end in zip(square, square[1:] + square[:1], strict=True):
        space.add_line(start, end, dxfattribs=obstacle)
    target = load(tmp_path, document)
    assert 60 - area_of(target) == pytest.approx(math.pi / 4 + math.pi / 2 + 1, rel=0.03)
    assert simulate(target.scenario(), {}).status == "finished"


def test_other_layers_can_be_named(tmp_path):
    with pytest.raises(InputError, match="layers = .*A-FLOR"):
        load(tmp_path, drawing(floor="A-FLOR"))
    assert area_of(load(tmp_path, drawing(floor="A-FLOR"), 'layers.walkable_area = "a-flor"')) == 60


@pytest.mark.slow
def test_the_limits_hold_for_drawings(tmp_path):
    jagged, endless = drawing(), drawing()
    teeth = [(1 + n / 8000, 1 + n % 2) for n in range(41_000)]
    jagged.modelspace().add_lwpolyline(teeth, dxfattribs={"layer": "jps-obstacles"})
    endless.blocks.new("loop").add_blockref("loop", (0, 0))
    endless.modelspace().add_blockref("loop", (0, 0))
    for document, cause in ((jagged, "10,000 wall segments"), (endless, "nested"), (drawing(1e6), "500 m")):
        with pytest.raises(InputError, match=cause):
            load(tmp_path, document)
    for content, cause in ((b"0" * 22_000_000, "limit"), (b"\x89PNG", "DXF")):
        (tmp_path / "plan.dxf").write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_target(tmp_path / "t.toml", {}, needs_observation=False)


HALL, DOOR = "(0 0, 10 0, 10 6, 0 6, 0 0)", "LINESTRING (10 2, 10 3.2)"


@pytest.mark.parametrize("model", ["sfm", "cfsm"])
@pytest.mark.parametrize(
    ("area", "door"),
    [
        (f"POLYGON ({HALL}, (5 0, 6 0, 6 2, 5 2, 5 0), (6 1, 7 1, 7 2, 6 2, 6 1))", DOOR),
        ("MULTIPOLYGON (((0 0, 4 0, 4 6, 0 6, 0 0)), ((4 1, 10 1, 10 5, 4 5, 4 1)))", DOOR),
        (f"POLYGON ({HALL})", "LINESTRING (9.97 2, 9.97 3.2)"),
        (f"POLYGON ({HALL})", "LINESTRING (9.7 2, 9.7 3.2)"),
        (f"POLYGON ({HALL})", "LINESTRING (10.1 2, 10.1 3.2)"),
        ("POLYGON ((0 0, 6 0, 6 5, 6.1 5, 6.1 0, 10 0, 10 6, 0 6, 0 0))", "LINESTRING (6 2, 6 3.2)"),
    ],
)
def test_plans_as_people_draw_them_empty(area, door, model):
    scenario = Scenario(area=area, exits=(door,), people=10, start_area="POLYGON ((0 0, 3 0, 3 6, 0 6, 0 0))")
    assert simulate(scenario, {"model": model}).status == "finished"


def test_a_gap_that_stalls_is_named_before_the_search_and_shown_after_it(tmp_path, client):
    wall = shapely.box(5, 0, 5.2, 4.6) - shapely.box(4, 2.35, 6, 2.85)
    (tmp_path / "t.toml").write_text(
        f"""observation.times = [4.1, 5.5, 6.2, 7.9]
        geometry = {{walkable_area = "{(shapely.box(0, 0, 10, 6) - wall).wkt}", exits = ["{DOOR}"]}}
        crowd.start_area = "POLYGON ((0 1, 3 1, 3 4, 0 4, 0 1))"
        """
    )
    assert (
        "gap of 0.50 m at (5." in check_runnable(build_problem(tmp_path / "t.toml", set={"v_d": 1}))[0].text
    )
    assert not check_runnable(build_problem(tmp_path / "t.toml", set={"model": "cfsm"}))
    result = calib.evaluate_parameters(tmp_path / "t.toml", replicates=2, out=tmp_path / "run", client=client)
    assert "cannot pass the gap of 0.50 m" in result["warnings"][0]
    assert "Where runs stall" in (tmp_path / "run" / "report.html").read_text()


def test_a_box_too_thin_to_walk_into_is_a_door():
    hall, box = (shapely.box(*bounds).wkt for bounds in ((0, 0, 10, 6), (9.8, 2.4, 10, 3.6)))
    door = "LINESTRING (10 2.4, 10 3.6)"
    boxed, plain = (simulate(Scenario(area=hall, exits=(own,), people=10), {}) for own in (box, door))
    assert boxed.status == "finished" and boxed.duration == pytest.approx(plain.duration, rel=0.1)


OBSTACLE = {"layer": "jps-obstacles"}


def invisible(document):
    document.modelspace().add_lwpolyline(
        corners(1, 1, 3, 3), close=True, dxfattribs=OBSTACLE | {"invisible": 1}
    )


def in_a_frozen_reference(document):
    document.layers.add("draft").freeze()
    document.blocks.new("desk").add_lwpolyline(corners(0, 0, 2, 2), close=True, dxfattribs=OBSTACLE)
    document.modelspace().add_blockref("desk", (1, 1), dxfattribs={"layer": "draft"})


def clipped(document):
    document.blocks.new("desk").add_lwpolyline(corners(0, 0, 4, 2), close=True)
    reference = document.modelspace().add_blockref("desk", (1, 1), dxfattribs=OBSTACLE)
    XClip(reference).set_block_clipping_path([(-1, -1), (1, 3)])


def wide(document):
    document.modelspace().add_lwpolyline([(1, 2), (6, 2)], dxfattribs=OBSTACLE | {"const_width": 0.4})


def multiline(document):
    document.modelspace().add_mline([(1, 2), (6, 2)], dxfattribs=OBSTACLE | {"scale_factor": 0.4})


def nearly_closed(document):
    document.modelspace().add_lwpolyline([*corners(1, 1, 3, 3), (1, 1.004)], dxfattribs=OBSTACLE)


def on_a_sublayer(document):
    layer = {"layer": "jps-obstacles-columns"}
    document.modelspace().add_lwpolyline(corners(1, 1, 2, 2), close=True, dxfattribs=layer)


def touching_the_outline(document):
    layer = {"layer": "jps-walkablearea"}
    document.modelspace().add_lwpolyline(corners(4, 0, 4.25, 4), close=True, dxfattribs=layer)


def copies_on_each_other(document):
    document.blocks.new("desk").add_lwpolyline(corners(0, 0, 1, 1), close=True)
    document.modelspace().add_blockref("desk", (1, 1), dxfattribs=OBSTACLE).grid((30_000, 30_000), (0, 0))


@pytest.mark.parametrize(
    ("draw", "covered"),
    [
        (invisible, 0),
        (in_a_frozen_reference, 0),
        (clipped, 2),
        (wide, 2),
        (multiline, 2),
        (nearly_closed, 4),
        (on_a_sublayer, 1),
        (touching_the_outline, 1),
        (copies_on_each_other, 1),
    ],
)
def test_obstacles_are_what_a_viewer_shows(tmp_path, draw, covered):
    draw(document := drawing())
    assert 60 - area_of(load(tmp_path, document)) == pytest.approx(covered, abs=0.02)


def test_survey_feet(tmp_path):
    assert area_of(load(tmp_path, drawing(3937 / 1200, 21))) == pytest.approx(60, abs=0.02)


@pytest.mark.parametrize("naming", ['exit_names = ["west", "east"]', "labels", "points"])
def test_exits_are_named_by_their_place_or_label(tmp_path, naming):
    space, layer = (document := drawing()).modelspace(), {"layer": "jps-exits"}
    space.add_line((0, 2), (0, 3), dxfattribs=layer)
    if naming == "labels":
        space.add_text("west", dxfattribs=layer | {"insert": (-1, 2)})
        space.add_text("east", dxfattribs=layer | {"insert": (11, 2)})
    picks = 'exits.west = "POINT (0 2)"\nexits.east = "POINT (10 3)"'
    geometry = load(tmp_path, document, {"labels": "", "points": picks}.get(naming, naming)).geometry
    places = dict(zip(geometry["exit_names"], shapely.from_wkt(geometry["exits"]), strict=True))
    assert places["west"].centroid.x == 0 and places["east"].centroid.x > 9


def architects_plan(gap=0.1):
    """Two rooms of 5 m by 6 m in cm, with walls of 20 cm, a swing in the inner door and a gap at the top."""
    document, walls = ezdxf.new(units=5), {"layer": "A-WALL"}
    rooms = shapely.box(0, 0, 5, 6) | shapely.box(5.2, 0, 10.2, 6)
    openings = [(5, 2, 5.2, 2.9), (10.2, 2, 10.4, 3.2), (2, 6, 2 + gap, 6.2)]
    solid = (
        shapely.box(-0.2, -0.2, 10.4, 6.2) - rooms - shapely.union_all([shapely.box(*o) for o in openings])
    )
    space = document.modelspace()
    for ring in shapely.get_rings(shapely.get_parts(solid)):
        for start, end in itertools.pairwise(100 * shapely.get_coordinates(ring)):
            space.add_line(start, end, dxfattribs=walls)
    space.add_arc((520, 200), 90, 0, 90, dxfattribs=walls)
    space.add_line((520, 200), (610, 200), dxfattribs=walls)
    space.add_lwpolyline(corners(1, 1, 3, 2, 100), close=True, dxfattribs={"layer": "A-FURN"})
    return document


WALLS = 'layers.walls = "A-WALL"\nexits.main = "LINESTRING (10.3 2, 10.3 3.2)"\n'


def test_the_floor_between_an_architects_walls_empties(tmp_path):
    target = load(tmp_path, architects_plan(), WALLS)
    assert area_of(target) == pytest.approx(60 + 0.9 * 0.2 + 1.2 * 0.1, abs=0.2)
    assert shapely.from_wkt(target.geometry["exits"][0]).length == pytest.approx(1.2, abs=0.01)
    assert {"layer 'A-FURN'", "1 door swings"} <= {entry.part for entry in target.account if not entry.used}
    assert simulate(target.scenario(), {"model": "orderly"}).status == "finished"


def test_a_leak_is_shown_and_each_advice_closes_it(tmp_path, capsys):
    with pytest.raises(InputError, match="enclose no floor") as leak:
        load(tmp_path, architects_plan(gap=0.7), WALLS)
    opening = re.search(r"LINESTRING \(.*?\)", str(leak.value))[0]
    assert shapely.from_wkt(opening).distance(shapely.Point(2.35, 6.1)) < 0.3
    assert main(["target", str(tmp_path / "t.toml"), "--plot", str(tmp_path / "leak.png")]) == 2
    assert (tmp_path / "leak.png").exists()
    for advice in (f'walls = ["{opening}"]', "close_gaps = 0.8", f'exits.back = "{opening}"'):
        assert area_of(load(tmp_path, architects_plan(gap=0.7), WALLS + advice)) == pytest.approx(
            60.4, abs=0.5
        )


def test_a_bare_drawing_shows_its_layers(tmp_path, capsys):
    architects_plan().saveas(tmp_path / "plan.dxf")
    assert main(["target", str(tmp_path / "plan.dxf"), "--plot", str(tmp_path / "plan.png")]) == 0
    shown = capsys.readouterr().out
    assert "A-FURN: 1 lines" in shown and "10.6 m across" in shown and (tmp_path / "plan.png").exists()


def test_exploded_hatching_is_refused(tmp_path):
    space = (document := drawing()).modelspace()
    for n in range(400):
        space.add_line((1 + n / 100, 1), (1 + n / 100, 5), dxfattribs=OBSTACLE)
        space.add_line((1, 1 + n / 100), (5, 1 + n / 100), dxfattribs=OBSTACLE)
    with pytest.raises(InputError, match="hatching"):
        load(tmp_path, document)


def two_rooms(with_door):
    """Two rooms of 6 m by 8 m, with an opening in the west wall and none between them."""
    document = ezdxf.new(units=6)
    space, walls = document.modelspace(), {"layer": "Walls"}
    space.add_lwpolyline([(0, 3), (0, 0), (12, 0), (12, 8), (0, 8), (0, 5)], dxfattribs=walls)
    space.add_line((6, 0), (6, 8), walls)
    for x, y, start in [(6, 2, 0), (12, 2, 90)] * with_door:  # the second is in the outer wall
        space.add_arc((x, y), 0.9, start, start + 90, dxfattribs=walls)
        space.add_line((x, y), (x + (-0.9 if start else 0.9), y), walls)
    return document


OF_WALLS = 'layers.walls = ["Walls"]\nexits.main = "LINESTRING ({0} 3, {0} 5)"\n'


@pytest.mark.parametrize("x", [0, 0.05, -0.08, 0.3])
def test_an_exit_may_be_a_little_off_its_opening(tmp_path, x):
    target = load(tmp_path, two_rooms(False), OF_WALLS.format(x))
    assert area_of(target) == pytest.approx(48, abs=0.5)
    assert shapely.from_wkt(target.geometry["exits"][0]).bounds == pytest.approx((0, 3, 0, 5), abs=0.01)


@pytest.mark.parametrize(
    ("with_door", "more"), [(True, ""), (False, 'openings = ["LINESTRING (6 2, 6 2.9)"]')]
)
def test_a_door_or_an_opening_cuts_an_unbroken_wall(tmp_path, with_door, more):
    target = load(tmp_path, two_rooms(with_door), OF_WALLS.format(0) + more)
    floor = shapely.from_wkt(target.geometry["walkable_area"])
    assert floor.area == pytest.approx(96, abs=1)
    assert (floor & shapely.LineString([(6, 0.5), (6, 7.5)])).length == pytest.approx(0.9, abs=0.06)
    with pytest.raises(InputError, match="between two rooms"):
        load(tmp_path, two_rooms(with_door), OF_WALLS.format(0) + 'openings = ["LINESTRING (12 5, 12 6)"]')


@pytest.mark.parametrize(("scale", "unit"), [(1 / 0.3048, '"ft"'), (1 / 0.0254, "0.0254")])
def test_feet_and_inches_are_not_taken_for_metric(tmp_path, scale, unit):
    with pytest.raises(InputError, match="declares no unit.*length_unit"):
        load(tmp_path, drawing(scale, 0))
    assert area_of(load(tmp_path, drawing(scale, 0), f"length_unit = {unit}")) == pytest.approx(60)


def test_an_image_and_an_unknown_entity_are_no_obstacles(tmp_path):
    document, obstacles = drawing(), {"layer": "jps-obstacles"}
    document.modelspace().add_image(
        document.add_image_def("scan.png", (400, 300)), (1, 1), (4, 3), dxfattribs=obstacles
    )
    document.modelspace().add_point((2, 2), obstacles)
    assert area_of(load(tmp_path, document)) == pytest.approx(60)
    text = (tmp_path / "plan.dxf").read_text()
    (tmp_path / "plan.dxf").write_text(
        text.replace("\nPOINT\n", "\nAEC_THING\n").replace("AcDbPoint", "AecDbThing")
    )
    assert area_of(calib.load_target(tmp_path / "t.toml")) == pytest.approx(60)


ROOM = 'walkable_area = "POLYGON ((0 0, 8 0, 8 5, 0 5, 0 0))"\n'


@pytest.mark.parametrize(
    "plan",
    [
        f'[geometry]\n{ROOM}exits = ["LINESTRING (9 1, 9 2)"]',
        '[geometry]\nwalkable_area = "POLYGON ((0 0, 8 5, 8 0, 0 5, 0 0))"\nexits = ["LINESTRING (0 1, 0"]',
        f'[geometry]\nwalkable_area = "plan.dxf"\n{OF_WALLS.format(0)}'
        'openings = ["LINESTRING (2 1, 2 2, 3 3)"]',
        f'[[storeys]]\nname = "a"\ncopies = 2\npeople = 3\n{ROOM}'
        '[[staircases]]\nname = "s"\nwidth = 1\nstorey_height = 3\ndoors = ["LINESTRING (4 2, 4 3)"]',
    ],
)
def test_a_plan_that_is_refused_is_drawn(tmp_path, capsys, plan):
    two_rooms(False).saveas(tmp_path / "plan.dxf")
    (tmp_path / "t.toml").write_text(plan)
    assert main(["target", str(tmp_path / "t.toml"), "--plot", str(picture := tmp_path / "plan.png")]) == 2
    assert picture.exists() and "plan.png shows the plan" in capsys.readouterr().err


def test_the_picture_shows_the_rooms_that_are_left_out(tmp_path):
    load(tmp_path, two_rooms(False), OF_WALLS.format(0))
    assert main(["target", str(tmp_path / "t.toml"), "--plot", str(picture := tmp_path / "plan.png")]) == 0
    assert (imread(picture)[..., :3] == np.float32(to_rgb("mistyrose"))).all(axis=2).mean() > 0.2


def test_a_design_is_loaded_but_not_fitted(tmp_path):
    (tmp_path / "t.toml").write_text(f'crowd.people = 9\n[geometry]\n{ROOM}exits = ["LINESTRING (8 1, 8 2)"]')
    design = calib.load_target(tmp_path / "t.toml")
    assert design.scenario().people == 9 and not design.counts
    with pytest.raises(InputError, match="observation"):
        calib.calibrate(design, out=tmp_path / "run")
