"""From a building model to a prediction."""

import json
import math
import tomllib

import ifcopenshell
import ifcopenshell.api as api
import ifcopenshell.util.element  # before shape_builder, which in 0.8 cannot be imported first
import numpy as np
import pytest
import shapely
from ifcopenshell.util.shape_builder import ShapeBuilder

import calib
from calib.cli.main import main
from calib.inputs.ifc import elements
from sim_core import simulate

HEIGHT, RISER, TREAD = 3.2, 0.16, 0.3


class Builder:
    """A model in millimetres, built of boxes in metres, and turned and moved as a whole."""

    def __init__(self, schema="IFC4", turn=0.0, origin=(0, 0, 0)):
        self.file = ifcopenshell.file(schema=schema)
        self.add("IfcProject", "school")
        api.run("unit.assign_unit", self.file)
        model = api.run("context.add_context", self.file, context_type="Model")
        self.body = api.run(
            "context.add_context",
            self.file,
            context_type="Model",
            context_identifier="Body",
            target_view="MODEL_VIEW",
            parent=model,
        )
        self.matrix = np.eye(4)
        self.matrix[:2, :2] = [[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]
        self.matrix[:3, 3] = origin

    def add(self, kind, name, *boxes):
        """Each box is (x0, y0, z0, x1, y1, z1)."""
        product, shapes = (
            self.file.create_entity(kind, ifcopenshell.guid.new(), Name=name),
            ShapeBuilder(self.file),
        )
        solids = [
            shapes.extrude(shapes.rectangle(high[:2] - low[:2]), float(high[2] - low[2]), low)
            for low, high in 1000.0 * np.sort(np.reshape(boxes, (-1, 2, 3)), axis=1)
        ]
        if solids:
            shape = shapes.get_representation(self.body, solids)
            product.Representation = self.file.createIfcProductDefinitionShape(Representations=[shape])
            axes = shapes.create_axis2_placement_3d(
                1000 * self.matrix[:3, 3], (0.0, 0.0, 1.0), self.matrix[:3, 0]
            )
            product.ObjectPlacement = self.file.createIfcLocalPlacement(RelativePlacement=axes)
        return product

    def relate(self, kind, **ends):
        self.file.create_entity(kind, ifcopenshell.guid.new(), **ends)

    def opening(self, wall, box, filling=None, **sizes):
        hole = self.add("IfcOpeningElement", None, box)
        self.relate("IfcRelVoidsElement", RelatingBuildingElement=wall, RelatedOpeningElement=hole)
        if filling:
            filling = self.file.create_entity(filling, ifcopenshell.guid.new(), Name="standard", **sizes)
            self.relate("IfcRelFillsElement", RelatingOpeningElement=hole, RelatedBuildingElement=filling)


def flight(z, steps, box_of):
    return [(*box_of(n)[:2], z + n * RISER, *box_of(n)[2:], z + (n + 1) * RISER) for n in range(steps)]


def half_turn(z):
    up = flight(z, 9, lambda n: (16.2, 3 + n * TREAD, 17.4, 3.3 + n * TREAD))
    back = flight(z + 1.6, 9, lambda n: (17.6, 5.4 - n * TREAD, 18.8, 5.7 - n * TREAD))
    return [[*up, (16.2, 5.7, z + 1.44, 18.8, 6.9, z + 1.6)], back]


def straight(z):
    return [flight(z, 19, lambda n: (17.7, 2 + n * TREAD, 18.9, 2.3 + n * TREAD))]


def quarter_turn(z):
    up = flight(z, 13, lambda n: (18.7, 2 + n * TREAD, 19.9, 2.3 + n * TREAD))
    across = flight(z + 2.24, 5, lambda n: (18.4 - n * TREAD, 5.9, 18.7 - n * TREAD, 7.1))
    return [[*up, (18.7, 5.9, z + 2.08, 19.9, 7.1, z + 2.24)], across]


def school(path, stair=half_turn, is_one_stair=True, **placing):
    """Three storeys of a class, a locked store and a hall. Rooms reach to the middle of their walls."""
    model = Builder(**placing)
    for number, z in enumerate(HEIGHT * np.arange(3)):
        storey = model.add("IfcBuildingStorey", ["Ground", "1. Floor", "Top"][number])
        rooms = [
            model.add("IfcSpace", name, (x0, y0, z, x1, y1, z + 2.9))
            for name, (x0, y0, x1, y1) in {
                'Class "A"\n[x]': (0, 0, 12, 7),
                "Store": (0, 7, 12, 10),
                "Hall": (12, 0, 20, 10),
            }.items()
        ]
        model.relate("IfcRelAggregates", RelatingObject=storey, RelatedObjects=rooms)
        south, _, _, _, inner, by_store = (
            model.add("IfcWall", "wall", (x0 - 0.1, y0 - 0.1, z, x1 + 0.1, y1 + 0.1, z + 3))
            for x0, y0, x1, y1 in (
                (0, 0, 20, 0),
                (0, 10, 20, 10),
                (0, 0, 0, 10),
                (20, 0, 20, 10),
                (12, 0, 12, 10),
                (0, 7, 12, 7),
            )
        )
        model.opening(inner, (11, 2, z, 13, 3, z + 2.1), "IfcDoor", OverallWidth=1000.0)
        model.opening(by_store, (3, 6.5, z, 5, 7.5, z + 2.1), "IfcWindow")
        if number < 2:  # upstairs, onto a balcony
            model.opening(south, (13, -0.5, z, 14.5, 0.5, z + 2.1), "IfcDoor")
            flights = stair(z)
            for boxes in [sum(flights, [])] if is_one_stair else flights:
                model.add("IfcStair", "stair", *boxes)
    model.file.write(str(path))
    return model


def init(folder, capsys, *more):
    code = main(["init", str(folder / "school.toml"), "--from", str(folder / "school.ifc"), *more])
    return code, capsys.readouterr()


@pytest.mark.parametrize(
    ("stair", "how"),
    [
        (half_turn, {}),
        (half_turn, {"is_one_stair": False, "turn": 0.6, "origin": (412_345, 5_654_321, 80)}),
        (straight, {"schema": "IFC4X3", "turn": 2.0}),
        (quarter_turn, {}),
    ],
)
def test_a_model_becomes_a_building_that_empties(tmp_path, capsys, stair, how):
    school(tmp_path / "school.ifc", stair, **how)
    code, said = init(tmp_path, capsys, "--json")
    result, text = json.loads(said.out), (tmp_path / "school.toml").read_text("utf-8")
    assert code == 0 and [(tmp_path / name).exists() for name in result["pictures"]] == [True] * 3
    assert [result[key] for key in ("storeys", "rooms", "doors", "exits", "staircases")] == [3, 6, 3, 1, 1]
    assert result["reachable_share"] == pytest.approx(164 / 200, abs=1e-4)
    assert text.count("# - the room Store") == 3 and '# exits."1- Floor exit1"' in text

    document = tomllib.loads(text)
    (staircase,), ground = document["staircases"], document["storeys"][0]
    sizes = [staircase[key] for key in ("width", "riser", "tread")]
    assert sizes == [1.2, RISER, TREAD] and staircase["storey_height"] == [HEIGHT, HEIGHT]
    widths = [
        shapely.from_wkt(line).length for line in (*ground["exits"].values(), *ground["lines"].values())
    ]
    assert widths == pytest.approx([1.4, 0.9], abs=0.002)

    scenario = calib.load_target(tmp_path / "school.toml").scenario()
    run = simulate(scenario, {"model": "orderly"}, seed=0)
    assert run.status == "finished" and len(run.exit_times) == scenario.people > 40
    assert len(run.passages["Top to stair1"]) == document["storeys"][2]["people"]


def test_a_stated_occupancy_and_an_open_passage(tmp_path, capsys):
    model = school(tmp_path / "school.ifc")
    occupancy = api.run(
        "pset.add_pset",
        model.file,
        product=model.file.by_type("IfcSpace")[0],
        name="Pset_SpaceOccupancyRequirements",
    )
    api.run("pset.edit_pset", model.file, pset=occupancy, properties={"OccupancyNumber": 31})
    model.opening(model.file.by_type("IfcWall")[5], (8, 6, 0, 9.5, 8, 2.2))
    model.file.write(str(tmp_path / "school.ifc"))
    assert init(tmp_path, capsys)[0] == 0
    groups = {
        group.name: group.people for group in calib.load_target(tmp_path / "school.toml").scenario().groups
    }
    assert groups['Class "A" [x]'] == 31 and groups["Store"] == 4


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "PK" + text[100:], "no IFC file"),
        (lambda text: text.replace("'IFC4'", "'IFC9'"), "cannot be read"),
        (lambda text: text.replace("=IFCEXTRUDEDAREASOLID(#", "=IFCEXTRUDEDAREASOLID(#99", 9), "damaged"),
        (lambda text: text.replace("IFCSPACE(", "IFCSLAB("), "no IfcSpace|damaged"),
    ],
)
def test_a_broken_model_is_refused(tmp_path, damage, cause):
    school(path := tmp_path / "school.ifc")
    path.write_text(damage(path.read_text()))
    with pytest.raises(calib.InputError, match=cause):
        elements.read_model(path)


def test_nothing_is_written_without_the_extra_or_over_a_file(tmp_path, capsys, monkeypatch):
    school(tmp_path / "school.ifc")
    (tmp_path / "school-2.png").write_text("mine")
    assert "would be overwritten" in init(tmp_path, capsys)[1].err
    monkeypatch.setattr(elements, "find_spec", lambda name: None)
    assert 'pip install ".[ifc]"' in init(tmp_path, capsys)[1].err
    monkeypatch.setattr(elements, "MAX_BYTES", 1000)
    assert "larger than the limit" in init(tmp_path, capsys)[1].err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["school-2.png", "school.ifc"]
