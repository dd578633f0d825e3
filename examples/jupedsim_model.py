"""JuPedSim's collision-free speed model as a crowdcalib simulator. From the project's root:

python -m calib.de --target examples/jupedsim.toml --simulator examples.jupedsim_model:evacuate
"""

from typing import Any

import jupedsim as jps
import shapely

TIME_LIMIT = 300.0  # s; whoever is inside by then never got out


def evacuate(parameters: dict[str, Any], seed: int) -> list[float]:
    """`parameters` holds the varied and fixed values, and the target's sizes."""
    depth, width, door = (parameters[name] for name in ("room_depth", "room_width", "door_width"))
    room = shapely.box(0, 0, depth, width)
    passage = shapely.box(depth, (width - door) / 2, depth + 2, (width + door) / 2)
    simulation = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=room | passage, dt=0.05)
    way_out = simulation.add_exit_stage(passage & shapely.box(depth + 1, 0, depth + 2, width))
    journey = simulation.add_journey(jps.JourneyDescription([way_out]))
    positions = jps.distribute_by_number(
        polygon=room,
        number_of_agents=parameters["people"],
        distance_to_agents=0.45,
        distance_to_polygon=0.25,
        seed=seed,
    )
    for position in positions:
        simulation.add_agent(
            jps.CollisionFreeSpeedModelAgentParameters(
                journey_id=journey,
                stage_id=way_out,
                position=position,
                desired_speed=parameters["desired_speed"],
                time_gap=parameters["time_gap"],
                radius=0.15,
            )
        )
    exit_times: dict[int, float] = {}
    while len(exit_times) < len(positions) and simulation.elapsed_time() < TIME_LIMIT:
        simulation.iterate()
        for agent in simulation.agents_in_polygon(passage):
            exit_times.setdefault(agent if isinstance(agent, int) else agent.id, simulation.elapsed_time())
    return list(exit_times.values())
