"""Synthetic recordings, with no simulation."""

from functools import cache

import numpy as np

from rbl_sim.config.catalogue import load_robot
from rbl_sim.messages import COMMAND_SIZE, STATE_SIZE, YAW
from rbl_sim.runs.run import Run

robot = cache(load_robot)


def recording(models, positions, times, *, radii=None, obstacles=(), names=None, **summary):
    """Robots at ``positions`` (T, N, 3), facing where they end, which is their goal."""
    positions, count = np.array(positions, dtype=float), len(models)
    states = np.zeros((len(times), count, STATE_SIZE))
    states[..., :3] = positions
    displacement = positions[-1] - positions[0]
    states[..., YAW] = np.arctan2(displacement[:, 1], displacement[:, 0])
    bodies = [robot(model).body for model in models]
    safe = not summary.get("collisions")
    verdict = {"safe": safe, "success": safe, "arrived": True, "collisions": []}
    verdict |= {"world": "drawn", "seed": 0, "engine": "kinematic", "robots": count}
    verdict |= {"min_clearance": None, "closest_approach": None, "mean_speed": 0.0}
    verdict |= {
        "format_version": 1,
        "perception": dict.fromkeys(("position_rmse", "radius_rmse", "recall", "false_positives")),
        "solver_failures": 0,
        "wall_time": 0.0,
        "not_arrived": [],
        "travel_time": times[-1],
        "sim_time": times[-1],
    }
    return Run(
        scenario="",
        summary=verdict | summary,
        names=tuple(names or (f"{model}-{index}" for index, model in enumerate(models))),
        models=tuple(models),
        radii=np.array(radii or [body.radius for body in bodies], dtype=float),
        goals=positions[-1, :, :2],
        bodies=(*bodies, *(obstacle.body for obstacle in obstacles)),
        people_states=np.zeros((len(times), 0, STATE_SIZE)),
        perception_totals=np.zeros((len(times), 4)),
        obstacle_states=np.array([one.state for one in obstacles]).reshape(-1, STATE_SIZE),
        times=np.array(times, dtype=float),
        states=states,
        commands=np.zeros((len(times), count, COMMAND_SIZE)),
        targets=np.full((len(times), count, 2), np.nan),
        clearances=np.linspace(1.0, 0.2, len(times)),
    )


def crossing(models, radius=4.0, duration=2.0, altitude=1.5, **options):
    """Robots swirl across a circle, recorded at 30 Hz."""
    times = np.linspace(0, duration, round(30 * duration) + 1)
    share = (times / duration)[:, None]
    starts = radius * np.exp(2j * np.pi * np.arange(len(models)) / len(models))
    spots = starts * (1 - 2 * share + 0.35j * np.sin(np.pi * share) ** 2)
    heights = [altitude if robot(model).file.vehicle.flies else 0.0 for model in models]
    positions = np.stack([spots.real, spots.imag, np.broadcast_to(heights, spots.shape)], axis=2)
    return recording(models, positions, times, **options)
