"""How much nearer a robot came to another body than its own decisions meant it to."""

import math

from rbl_sim.messages import VX, VY
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.explain.replay import Decision, Log
from rbl_sim.studies.explain.sighting import Observer, spot


class Execution:
    """All lengths and speeds are along the unit vector ``towards``, up to step ``end``."""

    def __init__(
        self,
        scenario: Scenario,
        log: Log,
        observer: Observer,
        robot: int,
        towards: complex,
        end: int,
    ) -> None:
        self._log, self._observer, self._robot = log, observer, robot
        self._towards, self._end, self._rate = towards, end, scenario.physics_rate
        self._vehicle = scenario.robots[robot].vehicle
        self._controller = scenario.robots[robot].settings.controller

    def losses(self, decisions: list[Decision], room: float) -> dict[str, float]:
        """In m by cause, from the first of these decisions on, which saw this much ``room``."""
        controller, start = self._controller, decisions[0].step
        ends = [decision.step for decision in decisions[1:]] + [self._end]
        delay, period = (round(t * self._rate) for t in (controller.latency, 1 / controller.rate))
        # It went on with an old command while a new one was computed, or while none was.
        late = max(self._advance(start + period, ends[0] + delay), 0.0)
        if decisions[0].plan is None:
            overstep = max(self._advance(start, self._end) - room, 0.0)
            if not (self._vehicle.lag or self._vehicle.max_acceleration):
                late = overstep  # an ideal point goes just where its command sends it
            return {"stale_data": min(late, overstep), "tracking_error": max(overstep - late, 0.0)}

        braked = slipped = undone = 0.0
        for decision, until in zip(decisions, ends, strict=True):
            if decision.fell_back:  # it rolled on, and could not back away either
                retreat = (self._vehicle.max_speed or 0.0) * (until - decision.step) / self._rate
                braked += self._advance(decision.step, until) + retreat
            elif until - decision.step >= period / 2:
                slip, change = self._slip(decision, until)
                slipped, undone = slipped + slip, undone + change
        # A command is set relative to the present velocity, so a delay D waters its effect down.
        lag = self._vehicle.lag + self._vehicle.tilt_lag
        watered = undone * controller.latency / (controller.latency + lag) if delay else 0.0
        stale = min(late + watered, max(slipped, late))
        return {
            "stale_data": stale,
            "tracking_error": slipped - stale,
            "solver_fallback": braked,
        }

    def _slip(self, decision: Decision, until: int) -> tuple[float, float]:
        """By how much the point where it could stop went beyond the plan's in one control step;
        and by how much it would have, had its velocity not changed at all."""
        period, elapsed = 1 / self._controller.rate, (until - decision.step) / self._rate
        speed = self._speed(decision.step)
        first_leg = self._observer.planned_way(decision, self._towards)[1]
        acceleration = 2 * (first_leg - speed * period) / period**2
        change = acceleration * min(elapsed, period)
        beyond = self._advance(decision.step, until) - (speed + change / 2) * elapsed
        per_speed = max(speed, 0.0) / (self._vehicle.max_acceleration or math.inf)
        return beyond + per_speed * (self._speed(until) - speed - change), per_speed * abs(change)

    def _advance(self, since: int, until: int) -> float:
        first, last = (
            self._log.state(self._robot, min(s, self._end)) for s in (since, max(until, since))
        )
        return ((spot(last) - spot(first)) / self._towards).real

    def _speed(self, step: int) -> float:
        state = self._log.state(self._robot, step)
        return (complex(state[VX], state[VY]) / self._towards).real
