"""Starting crowds. A crowd depends on the scenario and the seed alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from ..groups import Group
from ..navigation.floor import floor_at, floor_of
from ..navigation.layout import layout_of
from ..navigation.routes import floor_without, routes_at
from ..parameters import InputError, error_source
from ..parts import Place
from ..result import Array
from ..scenario import Scenario
from .traits import Traits


@dataclass(frozen=True)
class Crowd:
    """People at time zero, in the coordinates of the scenario's Layout."""

    positions: Array
    velocities: Array
    radii: Array


def _radii(scenario: Scenario, rng: np.random.Generator) -> Array:
    count = scenario.people
    mean, deviation = np.array(scenario.diameters, float)[np.arange(count) % len(scenario.diameters)].T
    for group, members in scenario.members:
        if group.diameter is not None:
            mean[members], deviation[members] = group.diameter, group.diameter_sd
    gaussian = deviation * np.clip(rng.normal(size=count), -3, 3)
    return (mean + gaussian + scenario.diameter_spread * rng.uniform(-1, 1, count)) / 2


@lru_cache(maxsize=1024)
def _standing_room(
    place: Place, body: float, start_area: str | None, way_out: str | None, steps: tuple[str, ...]
) -> BaseGeometry:
    """Where centres may start. Refused if that includes a place with no way out but over these `steps`."""
    floor, routes = floor_at(place), routes_at(place, body, steps) if steps else routes_at(place, body)
    region = floor.polygon(start_area, "start_area") if start_area else floor.start_area
    reachable = routes.reachable if way_out is None else routes.served[place.exit_names.index(way_out)]
    nearby = floor_without(place, steps) & region.envelope.buffer(body, join_style="mitre")
    cut_off = (nearby.buffer(-body / 2, join_style="mitre") & region) - reachable
    largest = max(shapely.get_parts(cut_off), key=lambda part: part.area, default=cut_off)
    if largest.area > body**2:
        x, y = largest.representative_point().coords[0] + floor.origin
        raise InputError(
            f"{'every exit' if way_out is None else f'exit {way_out}'} is unreachable from around "
            f"({x:.1f}, {y:.1f}): the way is closed, {'has steps, ' * bool(steps)}or narrower than a body "
            f"({body:.3g} m). Open it, add {'a refuge' if steps else 'an exit'}, or leave that part out of "
            "start_area"
        )
    return reachable & region


def _clear_of(taken: Array, points: Array, body: float, slack: float = 1.0) -> Array:
    """The `points` at which such a body touches none that is `taken` (person, x y width)."""
    for width in np.unique(taken[:, 2]):
        distances = KDTree(taken[taken[:, 2] == width, :2]).query(points)[0]
        points = points[distances >= slack * (body + width) / 2]
    return points


def _closest_packing(region: BaseGeometry, pitch: float, count: int, taken: Array) -> Array:
    """The free sites of a hexagonal lattice in `region`; at least `count` of them."""
    sites = np.empty((0, 2))
    if not region.is_empty:
        x0, y0, x1, y1 = region.bounds
        x, y = np.meshgrid(np.arange(x0 + 1e-6, x1, pitch), np.arange(y0 + 1e-6, y1, pitch * 0.75**0.5))
        x[1::2] += pitch / 2
        sites = np.stack([x, y], axis=-1)[shapely.contains_xy(region, x, y)]
        sites = _clear_of(taken, sites, pitch, slack=0.999)
    if len(sites) < count:
        raise InputError(
            f"the crowd does not fit: the start area holds about {len(sites)} people of {pitch:.3g} m, "
            f"not {count}. Reduce people or diameter, or enlarge the area"
        )
    return sites


def _scattered(
    region: BaseGeometry, body: float, count: int, taken: Array, rng: np.random.Generator
) -> Array:
    """Darts that keep a body's width apart; if they jam, random sites of the closest packing."""
    points = np.empty((0, 2))
    if count * body**2 < 0.6 * region.area:
        low, high = np.reshape(region.bounds, (2, 2))
        darts_per_round = int(min(count * region.envelope.area / region.area + 16, 1e6))
        for _ in range(100):
            darts = rng.uniform(low, high, (darts_per_round, 2))
            darts = _clear_of(taken, darts[shapely.contains_xy(region, *darts.T)], body)
            darts = darts[KDTree(points).query(darts)[0] >= body]
            clashes = KDTree(darts).query_pairs(body, output_type="ndarray")[:, 1]
            points = np.concatenate([points, np.delete(darts, clashes, axis=0)])
            if len(points) >= count:
                return points[:count]
    return rng.permutation(_closest_packing(region, body, count, taken))[:count]


def _seats(scenario: Scenario, group: Group, part: int, people: int, rng: np.random.Generator) -> Array:
    """Those of a group's positions that so many people take."""
    if not group.positions:
        return np.empty((0, 2))
    return rng.permutation(group.positions)[:people] - floor_at(scenario.places[part]).origin


def _random(scenario: Scenario, count: int, rng: np.random.Generator) -> Array:
    """The last `count` people, group by group and part by part. Seats are taken before anybody stands."""
    taken, homes, given = [np.empty((0, 3))] * len(scenario.parts), [], scenario.people - count

    def take(part: int, points: Array, body: float) -> Array:
        taken[part] = np.concatenate([taken[part], np.column_stack([points, np.full(len(points), body)])])
        return points

    for group, _ in scenario.members:
        body = max(scenario.sizes_of(group))
        for part, people in scenario.homes(group):
            wanted, given = max(people - given, 0), max(given - people, 0)
            seats = take(part, _seats(scenario, group, part, wanted, rng), body)
            homes.append((group, body, part, seats, wanted - len(seats)))
    found = []
    for group, body, part, seats, standing in homes:
        found.append(seats)
        if not standing:
            continue
        way_out = group.exit if len(scenario.parts) == 1 else None  # else it may be on another storey
        place = scenario.places[part]
        with (
            error_source(scenario.parts[part].label),
            error_source(scenario.groups and f"group {group.name}"),
        ):
            steps = () if group.takes_stairs else place.steps
            region = _standing_room(place, body, group.start_area, way_out, steps)
            found.append(take(part, _scattered(region, body, standing, taken[part], rng), body))
    return np.concatenate(found)


def _lattice(scenario: Scenario, count: int) -> Array:
    """Pitch 1/side of the bounds, rounded down to 0.1 m; half a pitch off the back wall."""
    x0, y0, x1, y1 = floor_of(scenario).start_area.bounds
    side = math.ceil(math.sqrt(count))
    pitch = math.floor(10 * min(x1 - x0, y1 - y0) / side) / 10
    if pitch < scenario.widest_body:
        raise InputError(f"the crowd does not fit on a lattice: {count} people are too many")
    column, row = np.divmod(np.arange(count), side)
    return np.stack([x0 + (column + 0.5) * pitch, (y0 + y1) / 2 + (row - (side - 1) / 2) * pitch], axis=1)


def _packed(scenario: Scenario, count: int, rng: np.random.Generator) -> Array:
    """Uniform points, with overlaps then spread evenly by soft repulsion."""
    body = scenario.widest_body
    low, high = np.reshape(floor_of(scenario).start_area.bounds, (2, 2))
    size = high - low
    if count * body**2 > 3 * size.prod():
        raise InputError(f"the crowd does not fit: {count / size.prod():.3g} people for each m²")
    # Along a corridor the box wraps round. Elsewhere it is padded, so that nothing wraps.
    box = size + 2 * body * np.array([not scenario.periodic, 1])
    inset = np.minimum(body / 2 * np.array([not scenario.periodic, 1]), size / 2)
    points = rng.uniform(inset, size - inset, (count, 2))
    for _ in range(100):
        i, j = KDTree(points, boxsize=box).query_pairs(body, output_type="ndarray").T
        apart = points[i] - points[j]
        apart -= box * np.rint(apart / box)
        distance = np.maximum(np.hypot(*apart.T), 1e-9)
        push = 0.3 * apart.T * (body - distance) / distance
        points += np.transpose([np.bincount(i, row, count) - np.bincount(j, row, count) for row in push])
        if scenario.periodic:
            points[:, 0] = points[:, 0] % size[0] % size[0]  # twice: -1e-20 % size is size
        points = np.clip(points, inset, size - inset)
    return points + low


def _ways_out(scenario: Scenario, traits: Traits) -> Array:
    """Where each person's body can be and still reach an exit that they may take."""
    found = []
    for part, size, route in zip(traits.parts, traits.size_classes, traits.routes, strict=True):
        routes = routes_at(scenario.places[part], scenario.place.classes[size])
        found.append(routes.served[route - 1] if route and len(scenario.parts) == 1 else routes.reachable)
    return np.array(found, object)


def place(scenario: Scenario, seed: int) -> Crowd:
    """The crowd before any settling. Raises InputError if it does not fit or cannot get out."""
    rng = np.random.default_rng([seed, 0])
    layout, radii, traits = layout_of(scenario), _radii(scenario, rng), Traits.plain(scenario, 1.0)
    origins = np.array([floor.origin for floor in layout.floors])[traits.parts]
    positions = np.reshape(scenario.positions, (-1, 2)) - origins[: len(scenario.positions)]
    if count := scenario.people - len(positions):
        if scenario.start == "lattice":
            others = _lattice(scenario, count)
        else:
            others = (_packed if scenario.start == "packed" else _random)(scenario, count, rng)
        positions = np.concatenate([positions, others])
    if scenario.positions or scenario.start == "lattice" or any(group.positions for group in scenario.groups):
        near_route = shapely.dwithin(_ways_out(scenario, traits), shapely.points(positions), 2 * radii)
        areas = np.array([floor.area for floor in layout.floors], object)[traits.parts]
        for is_fine, problem in (
            (shapely.contains_xy(areas, *positions.T), "is outside the walkable area"),
            (near_route, "is a place from which every exit is unreachable"),
        ):
            if not is_fine.all():
                x, y = (positions + origins)[~is_fine][0]
                with error_source(scenario.parts[traits.parts[~is_fine][0]].label):
                    raise InputError(f"the start position ({x:.2f}, {y:.2f}) {problem}: check the geometry")
    jitter = 0.0 if scenario.start == "given" else 0.1  # m/s
    if scenario.start == "given" and len(positions) > 1:
        # Far below any measurement, yet enough for chaos to make each seed a realisation of its own.
        positions = positions + rng.normal(0, 1e-4, positions.shape)
    return Crowd(positions + layout.middles[traits.parts], rng.normal(0, jitter, positions.shape), radii)
