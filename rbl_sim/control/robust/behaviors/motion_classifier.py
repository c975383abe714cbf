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
    (x, y), is_car = position, params.drive.turning_radius > 0
    noise = const.NOISE_PER_ERROR * error + const.MIN_NOISE
    highest_score = const.CAR_MAX_SCORE if is_car else const.HIGHEST_MAX_SCORE
    min_patience = const.CAR_PATIENCE if is_car else const.PATIENCE

    # Associate the neighbour with the nearest anchor that is live and not yet updated in this step.
    anchors, max_lag = state.anchors, const.MAX_ANCHOR_LAG * noise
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
        anchor.x, anchor.y, anchor.last_seen, min_square = x, y, state.time, 0.0
        anchor.score = const.INITIAL_SCORE
        anchor.max_score = min(const.INITIAL_MAX_SCORE, highest_score)
        anchor.blocked = 0.0
        anchor.waited, anchor.patience, anchor.last_distance = 0.0, min_patience, -math.inf

    if index < 0 or min_square > noise**2:
        anchor.direction = (
            math.atan2(y - anchor.y, x - anchor.x) if index >= 0 else math.atan2(disc.y, disc.x)
        )

    # Move the anchor towards the neighbour. ``lag`` is the distance that remains.
    distance = math.sqrt(min_square)
    lag = min(max(distance - const.ANCHOR_SPEED * (state.time - anchor.last_seen), 0.0), max_lag)
    fraction = lag / distance if distance > 0 else 0.0
    anchor.x, anchor.y = x + fraction * (anchor.x - x), y + fraction * (anchor.y - y)
    anchor.last_seen, anchor.radius = state.time, disc.radius

    # Update the score.
    score, dt, moves_slightly = anchor.score, state.dt, lag > noise / 2
    if lag > noise:  # it moves
        loss = dt + const.SCORE_PER_METER * max(distance - max_lag, 0.0)
        score = max(score - loss, const.MIN_MOVING_SCORE)
    elif score < 0:  # it has stopped
        score += dt
        if score >= 0:
            score = anchor.max_score = min(2 * anchor.max_score, highest_score)
    elif not moves_slightly:  # it is at rest
        score = min(score + dt * const.STANDING_SCORE_RATE, anchor.max_score)

    # Let a waiting neighbour pass. If it does not use the room, it is probably parked.
    gap = math.sqrt(disc.x**2 + disc.y**2) - disc.radius
    is_waiting = state.yielding.is_at_goal and gap < const.WAITING_GAP
    is_blocking = gap < const.WAITING_GAP and not state.yielding.is_at_goal
    anchor.blocked += dt * (is_blocking - anchor.blocked / const.BLOCKED_MEMORY)
    anchor.waited = max(anchor.waited + (dt if is_waiting else -dt), 0.0)
    from_goal = math.sqrt((anchor.x - params.goal.x) ** 2 + (anchor.y - params.goal.y) ** 2)
    if from_goal < anchor.last_distance - noise:
        anchor.patience, anchor.last_distance = min_patience, -math.inf
    if anchor.waited > anchor.patience:
        score, anchor.waited, anchor.last_distance = const.LET_PASS_SCORE, 0.0, from_goal
        anchor.patience *= const.PATIENCE_GROWTH
    anchor.score = score
    return oldest if index < 0 else index


@subroutine
def _is_pending(anchor: Anchor, time: float) -> bool:
    """Whether the anchor has not expired, and has no measurement from this control step."""
    return 0 < time - anchor.last_seen < const.ANCHOR_LIFETIME
