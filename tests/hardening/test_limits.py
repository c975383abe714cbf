"""What is too large is refused quickly, in a process with little memory and time."""

import json
import subprocess
import sys

import pytest

import rbl_sim
from rbl_sim.config.catalogue import entries
from rbl_sim.scenario.validation.size_limits import Load, check_size

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import rbl_sim
from rbl_sim.studies.monte_carlo.plan import read_plan
messages = []
for path in sys.argv[1:]:
    try:
        (read_plan if "study" in path else rbl_sim.load_scenario)(path)
        messages.append("")
    except rbl_sim.InputError as error:
        messages.append(str(error))
print(json.dumps(messages))
"""


def fleet(entry, top=""):
    return f"layout: {{kind: circle, radius: 9000}}\nfleet: [{{{entry}}}]\n{top}"


def doubling(first, levels):
    rows = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 200)}]" for n in range(1, levels)]
    return "\n".join([f"a0: &a0 {first}", *rows])


POST = "&p {kind: cylinder, center: [0, 0], radius: 1}"
CASES = {
    "robots": (fleet("robot: point, count: 1000000000"), "between 1 and 20000"),
    "sensors": (fleet(f"robot: point, sensors: [{'oracle,' * 33}]"), "at most 32 sensors"),
    "all-sensors": (fleet(f"robot: point, count: 20000, sensors: [{'oracle,' * 9}]"), "40,000"),
    "rays": (fleet("robot: point, sensors: [{model: ust10lx, rays: 99999999}]"), "2 and 20000"),
    "pixels": (fleet("robot: point, sensors: [{model: d435, width: 99999}]"), "2 and 2560"),
    "all-pixels": (fleet("robot: point, count: 5000, sensors: [d435]"), "rays and pixels"),
    "late-pixels": (
        fleet("robot: point, count: 9, sensors: [{model: d435, latency: 60}]"),
        "pixels",
    ),
    "messages": (fleet("robot: point, count: 9999, controller: {latency: 60}"), "messages"),
    "slow": (fleet("robot: point, sensors: [{model: oracle, rate: 1e-9}]"), "minimum is 0.01 Hz"),
    "tiny": (fleet("robot: point, radius: 1e-300"), "at least 1e-12"),
    "duration": (fleet("robot: point", "duration: 1e9"), "at most 86400"),
    "steps": (fleet("robot: point", "duration: 86400\nphysics_rate: 9999"), "physics steps"),
    "instants": (fleet("robot: point", "duration: 86400\nrecord_rate: 200"), "recorded instants"),
    "states": (fleet("robot: point, count: 50", "duration: 86400"), "recorded states"),
    "obstacles": (fleet("robot: point", f"obstacles: [{POST}{', *p' * 10_000}]"), "obstacles,"),
    "nesting": ("fleet: " + "[" * 500 + "]" * 500, "32 levels"),
    "more-nesting": ("fleet: " + "[" * 100_000, ":"),  # a new libyaml refuses it first
    "aliases": (doubling("1", 9), "aliases go beyond"),
    "long-aliases": (doubling("x" * 90_000, 9), "aliases go beyond"),
    "long-text": ("description: " + "x" * 200_000, "100,000 characters"),
    "digits": (fleet("robot: point", f"duration: {'1' * 90_000} s s"), "finite number"),
    "study-runs": ("scenario: demo\nruns: 1000000000", "between 1 and 2000000"),
    "study-cells": (
        "scenario: demo\nsweep:\n" + "".join(f"  k{n}: [1, 2, 3]\n" for n in range(50)),
        "2,500 cells",
    ),
    "xml-nesting": ("<robot>" + "<a>" * 200_000 + "</a>" * 200_000 + "</robot>", ".urdf"),
    "xml-entities": (
        '<!DOCTYPE r [<!ENTITY e0 "ha">'
        + "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))
        + ']><robot name="&e11;"/>',
        ".urdf",
    ),
    "bytes": ("", "larger than the limit"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_limit_errors_need_little_memory_and_time(tmp_path):
    for name, (text, _) in CASES.items():
        if name.startswith("xml"):
            (tmp_path / f"{name}.urdf").write_text(text)
            robot = entries("robot")["jackal"].read_text().replace("jackal.urdf", f"{name}.urdf")
            (tmp_path / f"{name}-robot.yaml").write_text(robot)
            text = fleet(f"robot: {name}-robot.yaml")
        (tmp_path / f"{name}.yaml").write_text(text)
    with (tmp_path / "bytes.yaml").open("wb") as sparse:
        sparse.truncate(4 << 30)
    command = [sys.executable, "-c", CAPPED, *(f"{name}.yaml" for name in CASES)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (name, (_, cause)), message in zip(CASES.items(), json.loads(done.stdout), strict=True):
        assert message.startswith(f"{name}.yaml") and cause in message and len(message) < 2000


def test_ten_thousand_points_are_within_the_limits():
    one = rbl_sim.load_scenario({"layout": "circle", "fleet": [{"robot": "point"}]})
    assert Load().check(one.robots[0].settings, 10_000)[0] == 10_000
    check_size(rbl_sim.Scenario("many", one.settings, one.robots * 10_000))


def test_physics_too_slow_for_the_collision_check_is_refused():
    robot = {"robot": "jackal", "sensors": [], "controller": {"rate": 1}}
    world = {"engine": "kinematic", "layout": "circle", "fleet": [robot]}
    with pytest.raises(rbl_sim.InputError, match="at least 6 Hz"):  # √((1.5 + 1 × 1.3) / 0.08)
        rbl_sim.load_scenario(world | {"physics_rate": 2})
    assert rbl_sim.load_scenario(world | {"physics_rate": 6}).physics_rate == 6
