"""Print on standard error what is being compiled, once for each topic."""

import sys
from contextlib import suppress

_TOPICS = {  # by the start of a module's name; the first match counts
    "rbl_sim.physics": "the physics",
    "rbl_sim.vehicles": "the physics",
    "rbl_sim.simulation": "the clocks and the safety monitor",
    "rbl_sim.sensing.noise.random_streams": "the clocks and the safety monitor",
    "rbl_sim.sensing": "the sensors",
    "rbl_sim.perception.tracking.tracker": "the tracker",
    "rbl_sim.perception.tracking.passthrough": "the tracker",
    "rbl_sim.perception": "the detectors",
    "rbl_sim.control.watchdog": "the tracker",
    "rbl_sim.control.mpc": "the MPC",
    "rbl_sim.control": "the controllers",
    "rbl_sim.lloyd": "the controllers",
    "rbl_sim.learning": "the training arenas",
    "rbl_sim.render": "the renderer",
}
_announced: set[str] = set()


def announce(module: str) -> None:
    topic = next((topic for start, topic in _TOPICS.items() if module.startswith(start)), module)
    if topic not in _announced and sys.stderr:
        first = "" if _announced else " (each part compiles once; up to two minutes in all)"
        _announced.add(topic)
        with suppress(OSError):
            print(f"Compiling {topic}{first}", file=sys.stderr, flush=True)
