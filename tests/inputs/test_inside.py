"""What is measured inside a crowd, from tracks and from what a target file states."""

from dataclasses import replace

import numpy as np
import pedpy
import pytest
import shapely

import calib
from calib.inputs.build_problem import build_problem
from calib.inputs.runnable import check_runnable
from calib.measures import inside
from calib.measures.tracks import Tracks, crossing_times, frames_of
from calib.observations.observation import Setting
from sim_core import Scenario, simulate
from sim_core.settling import prepare
from sim_core.simulation import simulate_from

HALL = "POLYGON ((0 0, 8 0, 8 6, 0 6, 0 0))"
DOOR, BOX = "LINESTRING (8 2.5, 8 3.5)", "POLYGON ((6 2, 7.5 2, 7.5 4, 6 4, 6 2))"
PLAN = f'geometry.walkable_area = "{HALL}"\ngeometry.exits = ["{DOOR}"]\nparameters.model = "orderly"\n'
TRACKED = f'observation.file = "tracks.txt"\n{PLAN}'
COUNTED = (
    f"observation.times = [0, 5, 10, 15]\nobservation.counts = [0, 8, 17, 25]\ncrowd.people = 25\n{PLAN}"
)
FRONT = f'geometry.areas.front = "{BOX}"\n'
SCENARIO = Scenario(area=HALL, exits=(DOOR,), people=50, diameters=((0.31, 0),))


@pytest.fixture(scope="module")
def run():
    return simulate(SCENARIO, {"model": "orderly"}, 3, frame_interval=0.04)


@pytest.fixture
def posed(run, tmp_path):
    def posed(text, frames=run.frames, **options):
        calib.export_trajectories(frames, tmp_path / "tracks.txt")
        (tmp_path / "t.toml").write_text(text)
        return build_problem(tmp_path / "t.toml", **options)

    return posed


def values_of(problem):
    return {name: table["value"] for name, table in problem.targets[0].measures.items()}


def test_density_and_speed_are_pedpys(run, posed):
    tracks, area = run.frames.to_pedpy(), pedpy.MeasurementArea(shapely.from_wkt(BOX))
    busy = slice(*np.quantile(run.exit_times, [0.1, 0.9]) * tracks.frame_rate)
    each = pedpy.compute_individual_speed(
        traj_data=tracks, frame_step=15, speed_calculation=pedpy.SpeedCalculation.BORDER_SINGLE_SIDED
    )
    speed = pedpy.compute_mean_speed_per_frame(traj_data=tracks, individual_speed=each, measurement_area=area)
    density = pedpy.compute_classic_density(traj_data=tracks, measurement_area=area)
    found = values_of(posed(TRACKED + FRONT))
    assert found["density:front"] == pytest.approx(
        density.set_index("frame").density.loc[busy].mean(), rel=0.02
    )
    assert found["speed:front"] == pytest.approx(speed.set_index("frame").speed.loc[busy].mean(), rel=0.02)


def test_a_run_and_its_tracks_measure_alike(posed):
    target = posed(TRACKED + 'geometry.lines.start = "LINESTRING (5 0, 5 6)"').targets[0]
    same, setting = (
        simulate(SCENARIO, {"model": "orderly"}, 3, frame_interval=0.2),
        Setting({}, {}, [], 0, True),
    )
    assert [*target.observed] == ["exits", "density:front", "speed:front", "travel:start", "headways"]
    for observation in target.observations[1:]:
        for name, value in observation.measure(same, setting).items():
            observed = np.array(observation.observed[name.partition(".")[2] or "value"], float)
            assert np.nanmean(np.abs(value - observed)) <= 0.04 * np.nanmean(observed), name


def in_single_file(people=20):
    """They walk along x at 0.5 m/s and 1 m apart, and leave at x = 0."""
    ends = np.array([[-10.0, 0], [1, 0]])
    return frames_of([(np.array([0, 22.0]) + 2 * n, ends) for n in range(people)], 0.2)


def test_known_values():
    frames = in_single_file()
    exits = crossing_times(frames, "LINESTRING (0 -1, 0 1)")
    assert exits == pytest.approx(20 + 2 * np.arange(20))
    assert np.isinf(crossing_times(frames, "LINESTRING (0 1, 0 2)")).all()
    assert crossing_times(frames, "LINESTRING (1.1 -1, 1.1 1)")[0] == pytest.approx(22.2)  # a last step more
    area = inside.Region("POLYGON ((-2.05 -1, -0.05 -1, -0.05 1, -2.05 1, -2.05 -1))")
    (frame, person), busy = inside.present_in(frames, area), inside.while_busy(frames, exits)
    assert inside.densities(frames, area, frame)[busy].mean() == pytest.approx(0.5, abs=0.005)
    assert inside.speeds(frames, frame, person)[busy] == pytest.approx(0.5)
    assert inside.headways(exits, 0) == pytest.approx(2)
    assert inside.headways(np.arange(11) * 0.75, tick=1).tolist() == [1, 0, 1, 1, 0, 1, 1, 1]


def test_without_an_area_the_one_before_the_busiest_exit_is_taken(posed):
    doors = {"a": "LINESTRING (0 0.2, 0 1.2)", "b": DOOR}
    place = replace(
        SCENARIO,
        exits=(*doors.values(),),
        exit_names=(*doors,),
        start_area="POLYGON ((2.5 0, 8 0, 8 6, 2.5 6, 2.5 0))",
    )
    text = f'geometry.walkable_area = "{HALL}"\ncrowd.people = 50\n'
    for name, door in doors.items():
        text += f'geometry.exits.{name} = "{door}"\nobservation.exits.{name}.file = "tracks.txt"\n'
    frames = simulate(place, {"model": "orderly"}, frame_interval=0.2).frames
    target = posed(text, frames).targets[0]
    assert shapely.from_wkt(target.survey.areas["front"]).equals(shapely.box(6, 2.2, 7.5, 3.8))
    assert 1 < target.measures["density:front"]["value"] < 4


def test_tracks_are_laid_onto_the_door_of_a_room(run, posed):
    line = np.array([[8, 3.5], [8, 2.5]])
    turned = Tracks(run.frames, line).moved_to(np.array([[99.5, 50], [100.5, 50]])).frames
    room = 'observation = {file = "tracks.txt", line = "99.5,50,100.5,50"}\n'
    room += "geometry = {door_width = 1, room_width = 6, room_depth = 8}"
    assert values_of(posed(room, turned)) == pytest.approx(values_of(posed(TRACKED)), rel=1e-3)


def test_an_area_that_the_camera_did_not_cover_is_not_measured(run, posed):
    near = np.where(run.frames.positions[..., :1] > 6.7, run.frames.positions, np.nan)
    with pytest.raises(calib.InputError, match="without an observed value") as refusal:
        posed(TRACKED + FRONT, replace(run.frames, positions=near), fit="exits,density:front")
    assert "so they do not cover it" in " ".join(refusal.value.__notes__)


def test_tracks_in_other_coordinates_than_the_plan_are_not_measured(run, posed, caplog):
    moved = replace(run.frames, positions=run.frames.positions + [30, 0])
    assert [*values_of(posed(TRACKED + 'observation.line = "38,2.5,38,3.5"', moved))] == ["headways"]
    assert "lies on no exit of the plan" in caplog.text


def test_a_list_of_exit_times_tells_the_headways(posed):
    times = np.cumsum([1, 2] * 11).tolist()[:21]
    found = posed(f"observation.times = {times}\ncrowd.people = 21\n{PLAN}").targets[0].measures
    assert found == {"headways": {"value": 1.5, "sd": 0.5}}
    assert not posed(COUNTED).targets[0].measures


def test_a_fit_of_a_density_varies_what_moves_it_unless_told_otherwise(posed):
    fit = {"fit": ["exits", "density:front"]}
    usual, with_density = (set(posed(TRACKED, **options).space) for options in ({}, fit))
    assert with_density - usual == {"least_headway"}
    assert set(posed(TRACKED + 'observation.fit = ["exits", "density:front"]').space) == with_density
    assert set(posed(TRACKED, **fit, set={"least_headway": 0.3}).space) == usual
    assert [*posed(TRACKED + 'ranges.time_gap = "0.3:1"', **fit).space] == ["time_gap"]


def test_measures_are_weighed_by_their_uncertainty_and_their_weight(posed):
    text = COUNTED + FRONT + 'observation.measures."density:front" = {value = 4, uncertainty = 0.4}\n'
    text += 'observation.row_times = "exact"'
    for weight in (1, 3):
        errors = posed(text, fit="exits,density:front", weight={"density:front": weight}).error_function()
        late = errors.observed + 0.02 * 7.5 * (errors.observations == 0)  # the curve's mean time is 7.5 s
        dense = errors.observed + 0.4 * (errors.observations == 1)
        assert errors.error(dense) == pytest.approx(weight * errors.error(late)) and errors.error(late) > 0


def stated(name, table):
    return f'{COUNTED}{FRONT}observation.measures."{name}" = {table}'


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (COUNTED, {"fit": "exits,density:front"}, "measure to fit"),
        (COUNTED + FRONT, {"fit": "density:front"}, "without an observed value"),
        (TRACKED, {"fit": "exits,densty:front"}, "Did you mean 'density:front'"),
        (TRACKED, {"fit": "exits,"}, "names of measures"),
        (TRACKED + "observation.fit = []", {}, "names of measures"),
        (TRACKED + 'observation.fit = ["speed:back"]', {}, "speed:back"),
        (TRACKED, {"weight": {"density:front": 2}}, "fitted measure for --weight"),
        (COUNTED, {"measure": "toys:queue"}, "nothing to be compared with"),
        (TRACKED, {"measure": lambda frames: {"x": 1}}, "top of a module"),
        (stated("density:back", "{value = 1}"), {}, "area in density:back"),
        (stated("travel:front", "{value = 1}"), {}, "add lines.front"),
        (stated("dense:front", "{value = 1}"), {}, "density:AREA"),
        (stated("density:front", "5.1"), {}, "must be a table"),
        (stated("density:front", "{value = -1}"), {}, "value"),
        (stated("density:front", "{value = nan}"), {}, "value"),
        (stated("density:front", "{value = '5'}"), {}, "must be a number"),
        (stated("density:front", "{uncertainty = 1}"), {}, "needs a value"),
        (stated("density:front", "{value = 5, function = 'os:abort'}"), {}, "key 'function'"),
        (COUNTED + 'geometry.areas.front = "LINESTRING (0 0, 1 1)"', {}, "must be a POLYGON"),
        (COUNTED + f'geometry.areas."a,b" = "{BOX}"', {}, "needs a name"),
        (COUNTED + 'geometry.areas.x = "POLYGON ((9 0, 10 0, 10 1, 9 0))"', {}, "outside the walkable area"),
    ],
)
def test_what_cannot_be_used_is_refused(posed, text, options, message):
    with pytest.raises(calib.InputError, match=message):
        check_runnable(posed(text, **options))


def test_walls_in_an_area_are_warned_of(posed):
    (caution,) = check_runnable(posed(COUNTED + 'geometry.areas.x = "POLYGON ((7 0, 9 0, 9 1, 7 1, 7 0))"'))
    assert "50% of area x is no floor" in caution.text


def test_a_stated_value_takes_the_place_of_the_tracks(posed, caplog):
    problem = posed(TRACKED + 'observation.measures."travel:front" = {value = 9}')
    assert problem.targets[0].observed["travel:front"].bounds()[0].observed.tolist() == [9]
    assert "taken as the stated 9" in caplog.text


def test_a_run_that_was_cut_short_still_has_every_number(posed):
    target, setting = posed(TRACKED).targets[0], Setting({}, {}, [], 0)
    for time_limit in (0.1, 5):
        cut = simulate(SCENARIO, {"model": "orderly"}, time_limit=time_limit, frame_interval=0.2)
        assert cut.status == "stalled"
        for observation in target.observations[1:]:
            assert np.isfinite(observation.measure(cut, setting)[observation.name])


def test_frames_thin_out_beyond_their_limit():
    options = {"scenario": SCENARIO, "parameters": {"model": "orderly"}, "frame_interval": 0.2}
    every, few = (
        simulate_from(prepare(SCENARIO, 0), **options, most_positions=most).frames for most in (1e9, 2000)
    )
    step = round(few.times[1] / 0.2)
    assert step > 1 and few.positions.size <= 2 * 2000
    assert np.allclose(few.positions[:-1], every.positions[::step][: len(few.times) - 1], equal_nan=True)


def stated_with(where, name="density:box", value=2.5):
    return f'observation.measures."{name}" = {{value = {value}, where = {where}}}\n'


@pytest.mark.parametrize("observation", [COUNTED, TRACKED])
def test_a_measure_may_bring_its_own_area_or_line(posed, observation):
    arc = stated_with('"LINESTRING (8 1, 6 3, 8 5)"', "travel:near", 4)
    (target,) = posed(observation + stated_with(f'"{BOX}"') + arc).targets
    assert target.observed["density:box"].probe.region.shape == BOX and "areas" not in target.geometry
    assert [target.measures[name]["value"] for name in ("density:box", "travel:near")] == [2.5, 4]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (stated_with("3"), "must be WKT"),
        (stated_with(f'"{DOOR}"'), "must be a POLYGON"),
        (stated_with(f'"{BOX}"', "headways"), "unknown key"),
        (stated_with(f'"{BOX}"', "density:front") + FRONT, "in the plan alone"),
        (stated_with(f'"{BOX}"') + stated_with(f'"{HALL}"', "speed:box"), "another shape"),
        (stated_with('"POLYGON ((60 2, 75 2, 75 4, 60 2))"'), "outside the walkable area"),
    ],
)
def test_a_where_that_cannot_be_meant_is_refused(posed, stated, cause):
    with pytest.raises(calib.InputError, match=cause):
        check_runnable(posed(COUNTED + stated))


def test_a_room_of_another_size_is_not_held_to_the_measures_of_the_real_one():
    (real,), (other,) = (build_problem("barracks", set=sizes).targets for sizes in ({}, {"room_depth": 20}))
    assert real.measures["density:front"] == {"value": 4.2} and not other.measures
    assert "the room's size is changed" in other.survey.notes[0]
