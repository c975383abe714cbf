"""Classify neighbours as travelling or stationary. A robot at its goal yields to travelling ones.

A tracked velocity is too noisy for this. So each neighbour has an *anchor*, a position that follows
it slowly, and the neighbour is moving while it is farther from the anchor than noise explains.

A score adds hysteresis. It rises while the neighbour is at rest and falls while it moves,
and the neighbour counts as travelling while the score is negative. A neighbour that has just
stopped gets the maximum score, which lets it return to its own goal. Otherwise two robots at their
goals would yield to each other for ever. The maximum doubles with each stop, so that the yielding
in a tight group of goals dies out.

A neighbour that is blocked cannot move, but it stands very near. The robot makes room for such a
neighbour as a test, and waits longer before the next test unless the neighbour has come nearer.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.behaviors import constants as const
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.state import Anchor, State


@subroutine
def update_anchor(
    params: Params, state: State, position: tuple[float, float], disc: Disc, error: float
) -> int:
    """Return the index of a neighbour's anchor. Call this once a step for each neighbour.

    Args:
        params: The parameters of the robot.
        state: The state of the robot.
        position: The position of the neighbour in the world frame, in m.
        disc: Its keep-out disc.
        error: The error bound of its position, in m.
    """
    (x, y), anchors = position, state.anchors
    noise = const.NOISE_PER_ERROR * error + const.MIN_NOISE
    max_lag = const.MAX_ANCHOR_LAG * noise

    # Associate the neighbour with the nearest anchor that is live and not yet updated in this step.
    index, min_square, oldest = -1, (max_lag + const.ASSOCIATION_GATE) ** 2, 0
    for other in range(len(anchors)):
        square = (x - anchors[other].x) ** 2 + (y - anchors[other].y) ** 2
        if _is_pending(anchors[other], state.time) and square < min_square:
            index, min_square = other, square
        if anchors[other].last_seen < anchors[oldest].last_seen:
            oldest = other

    # If there is none, replace the oldest anchor.
    anchor = anchors[oldest if index < 0 else index]
    if index < 0:
        index, min_square = oldest, 0.0
        anchor.x, anchor.y, anchor.last_seen = x, y, state.time
        anchor.direction, anchor.score = math.atan2(disc.y, disc.x), const.INITIAL_SCORE
        anchor.max_score = min(const.INITIAL_MAX_SCORE, _highest_score(params))
        anchor.waited = anchor.blocked = 0.0
        anchor.patience, anchor.last_distance = _min_patience(params), -math.inf
    elif min_square > noise**2:
        anchor.direction = math.atan2(y - anchor.y, x - anchor.x)

    # Move the anchor towards the neighbour. ``lag`` is the distance that remains.
    distance = math.sqrt(min_square)
    lag = min(max(distance - const.ANCHOR_SPEED * (state.time - anchor.last_seen), 0.0), max_lag)
    fraction = lag / distance if distance > 0 else 0.0
    anchor.x, anchor.y = x + fraction * (anchor.x - x), y + fraction * (anchor.y - y)
    anchor.last_seen, anchor.radius = state.time, disc.radius

    # Update the score.
    if lag > noise:  # it moves
        loss = state.dt + const.SCORE_PER_METER * max(distance - max_lag, 0.0)
        anchor.score = max(anchor.score - loss, const.MIN_MOVING_SCORE)
    elif anchor.score < 0:  # it has stopped
        anchor.score += state.dt
        if anchor.score >= 0:
            anchor.score = anchor.max_score = min(2 * anchor.max_score, _highest_score(params))
    elif lag <= noise / 2:  # it is at rest
        anchor.score = min(anchor.score + state.dt * const.STANDING_SCORE_RATE, anchor.max_score)
    _update_waiting(params, state, anchor, math.sqrt(disc.x**2 + disc.y**2) - disc.radius, noise)
    return index


@subroutine
def _update_waiting(params: Params, state: State, anchor: Anchor, gap: float, noise: float) -> None:
    """Count for how long the robot and a very near neighbour have been in each other's way."""
    dt, is_near, is_at_goal = state.dt, gap < const.WAITING_GAP, state.yielding.is_at_goal
    anchor.blocked += dt * ((is_near and not is_at_goal) - anchor.blocked / const.BLOCKED_MEMORY)
    anchor.waited = max(anchor.waited + (dt if is_near and is_at_goal else -dt), 0.0)

    # Let a waiting neighbour pass. If it does not use the room, it is probably parked.
    from_goal = math.sqrt((anchor.x - params.goal.x) ** 2 + (anchor.y - params.goal.y) ** 2)
    if from_goal < anchor.last_distance - noise:
        anchor.patience, anchor.last_distance = _min_patience(params), -math.inf
    if anchor.waited > anchor.patience:
        anchor.score, anchor.waited, anchor.last_distance = const.LET_PASS_SCORE, 0.0, from_goal
        anchor.patience *= const.PATIENCE_GROWTH


@subroutine
def _highest_score(params: Params) -> float:
    return const.CAR_MAX_SCORE if params.drive.turning_radius > 0 else const.HIGHEST_MAX_SCORE


@subroutine
def _min_patience(params: Params) -> float:
    return const.CAR_PATIENCE if params.drive.turning_radius > 0 else const.PATIENCE


@subroutine
def _is_pending(anchor: Anchor, time: float) -> bool:
    """Whether the anchor has not expired, and has no measurement from this control step."""
    return 0 < time - anchor.last_seen < const.ANCHOR_LIFETIME
