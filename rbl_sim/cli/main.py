"""The entry point: it registers the commands, and turns errors into a message and exit status."""

import atexit
import gc
import logging
import os
import sys
import traceback
from typing import Annotated

import typer

from rbl_sim.cli import catalogue, import_robot, train
from rbl_sim.cli.analyses import explain, reproduce, risk, searches, sensitivity, study, validate
from rbl_sim.cli.logs import calibrate, compare, detect
from rbl_sim.cli.options import with_plugin_option
from rbl_sim.cli.ros.group import app as ros_app
from rbl_sim.cli.runs import export, import_run, report, simulate, video, view
from rbl_sim.cli.terminal import BAD_INPUT, INTERNAL_FAULT, say
from rbl_sim.errors import InputError, SimulationError

app = typer.Typer(
    help="Simulate a fleet with its sensors, delays and clocks, and check that it stays safe.",
    epilog="Exit status: 0 success; 1 unsafe or not all arrived; 2 bad input; 3 internal fault.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(simulate.run)
app.command("check")(simulate.check)
app.command("list")(catalogue.list_catalogue)
app.command("study")(study.study)
app.command("envelope")(searches.envelope)
app.command("falsify")(searches.falsify)
app.command("risk")(risk.risk)
app.command("sensitivity")(sensitivity.sensitivity)
app.command("explain")(explain.explain)
app.command("validate")(validate.validate)
app.command("reproduce")(reproduce.reproduce)
app.command("train")(train.train)
app.command("report")(report.report)
app.command("view")(view.view)
app.command("video")(video.video)
app.command("export")(export.export)
app.command("import-robot")(import_robot.import_robot)
app.command("import-run")(import_run.import_run)
app.command("detect")(detect.detect)
app.command("calibrate")(calibrate.calibrate)
app.command("compare")(compare.compare)
app.add_typer(ros_app, name="ros")

# These only read a recording. They accept --plugin, so that a script can pass it to any command.
_NEED_NO_PLUGIN = ("export", "video", "view")
for _command in app.registered_commands:
    if _command.callback:
        _command.callback = with_plugin_option(_command.callback, _command.name in _NEED_NO_PLUGIN)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rbl-sim {version('rbl-sim')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    gc.set_threshold(50_000)  # imports and compiling make many objects, and almost no garbage
    atexit.register(gc.freeze)  # skip the garbage collection at exit
    # While it compiles, numba raises and catches many errors, and it would colour each message.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # names may not fit the encoding
    log = logging.getLogger("rbl_sim")
    log.handlers = [logging.StreamHandler()]
    log.handlers[0].setFormatter(logging.Formatter("warning: %(message)s"))
    try:
        app(arguments, prog_name="rbl-sim")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except Exception as error:
        if isinstance(error, OSError) and error.filename:  # a path that the system refuses
            say(f"error: {error.filename}: {error.strerror}")
            sys.exit(BAD_INPUT)
        if os.environ.get("RBL_SIM_TRACEBACK"):
            traceback.print_exc()
        if isinstance(error, SimulationError):
            say(f"error: {error}")
        elif isinstance(error, MemoryError):
            say("error: out of memory, so there is no result; use fewer robots or a shorter run")
        else:
            say(f"internal fault: {error!r}. Set RBL_SIM_TRACEBACK=1 to see the traceback")
        sys.exit(INTERNAL_FAULT)
