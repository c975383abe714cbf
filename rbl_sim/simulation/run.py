"""The public entry point: simulate one scenario."""

from os import PathLike

from rbl_sim.runs.run import Run
from rbl_sim.scenario.resolve import AnyWorld
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.loop import Progress
from rbl_sim.simulation.recording.frame_recorder import Robots
from rbl_sim.simulation.stepping import Simulation


def run(
    scenario: AnyWorld,
    progress: Progress = None,
    *,
    beliefs: bool = True,
    record_sensors: Robots = (),
    scratch: str | PathLike[str] | None = None,
    gui: bool = False,
) -> Run:
    """Simulate until all robots have arrived or the duration is over.

    None of the optional arguments changes the result.

    Args:
        scenario: A scenario, or anything that `load_scenario` accepts.
        progress: A function that is called at each recorded instant, with the simulated time (s)
            and the number of robots that are at their goals.
        beliefs: Whether to record what the robots believed, in `Run.beliefs`.
        record_sensors: The robots whose raw sensor frames are recorded in `Run.frames`: "all", or
            robots by name or number.
        scratch: The folder that holds those frames until the run is saved. The default is the
            system's temporary folder.
        gui: Whether to show the run in a window, in real time.

    Returns:
        The finished run, whether it is safe or not.

    Raises:
        InputError: An argument is invalid.
        SimulationError: The run has no verdict, because the simulation diverged or the user closed
            the window.
    """
    with Simulation(
        scenario, beliefs=beliefs, record_sensors=record_sensors, scratch=scratch, gui=gui
    ) as simulation:
        return simulation._finish(progress, in_blocks=True)


def run_for_metrics(scenario: Scenario, progress: Progress) -> Run:
    """As ``run``, without the beliefs and the text of the scenario, which a study does not keep."""
    with Simulation(scenario, beliefs=False) as simulation:
        simulation._loop.writes_scenario = False
        return simulation._finish(progress, in_blocks=True)
