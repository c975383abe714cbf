"""Read a robot's description, and expand its xacro if it holds any."""

import json
import os
import re
import subprocess
import sys
from xml.etree.ElementTree import Element

from rbl_sim.config.extras import require_extra
from rbl_sim.errors import InputError
from rbl_sim.formats.ros_paths import ResourceFinder
from rbl_sim.formats.urdf.body import normalize_robot
from rbl_sim.formats.xml import InvalidElement, parse_xml, read_xml
from rbl_sim.importing.request import Notes, Request

_SECONDS = 120
_OPTENV = re.compile(r"\$\(optenv\s+([^\s()$]+)\s*([^()$]*)\)")
_MACRO = re.compile(r"\$\{|\$\((?!find\s)")


def read_description(request: Request, finder: ResourceFinder, notes: Notes) -> Element:
    """The plain ``<robot>``. The contents decide whether it is xacro, not the file's name."""
    robot = read_xml(request.source)
    if not any(element.tag.startswith("xacro:") for element in robot.iter()):
        for element in robot.iter():  # some URDFs hold nothing else, so they need no xacro
            element.attrib = {k: _OPTENV.sub(_optenv, v) for k, v in element.attrib.items()}
    parts = [one for part in robot if part.tag in ("link", "joint") for one in part.iter()]
    if any(element.tag.startswith("xacro:") for element in robot.iter()) or any(
        _MACRO.search(value) for element in parts for value in element.attrib.values()
    ):
        robot = _expand(request, finder, notes)
    elif request.arguments:
        raise InputError(f"--arg: {request.source} holds no xacro, so it takes no arguments")
    try:
        normalize_robot(robot, notes.warn)
    except InvalidElement as error:
        raise error.in_file(request.source) from None
    return robot


def _optenv(match: re.Match[str]) -> str:
    return os.environ.get(match[1], match[2].strip())


def _expand(request: Request, finder: ResourceFinder, notes: Notes) -> Element:
    """In a process of its own, so that an endless macro can be stopped."""
    source = request.source
    require_extra("ros", f"{source} holds macros, and expanding them", "xacro")
    job = [str(source.resolve()), list(map(str, request.package_paths)), request.arguments]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "rbl_sim.importing.macro_worker"],
            input=json.dumps(job).encode(),
            capture_output=True,
            timeout=_SECONDS,
            check=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        limits = "within its limits of time and memory; look for an endless macro"
        raise InputError(f"{source}: xacro did not finish {limits}") from None
    answer = json.loads(done.stdout)
    for warning in answer["warnings"]:
        notes.warn(warning)
    if "error" in answer:
        raise InputError(f"{source}: xacro: {answer['error']}")
    finder.missing_packages.update(answer["missing_packages"])
    return parse_xml(answer["urdf"], str(source), lines=False)
