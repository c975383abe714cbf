"""The tutorial's files and commands work as they are written, and show what it says."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import imageio_ffmpeg

import rbl_sim

ROOT = Path(__file__).parent.parent


def test_tutorial(cli, tmp_path):
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples/rover.urdf", tmp_path / "examples")
    page, outputs = (ROOT / "docs/getting-started/tutorial.md").read_text("utf-8"), {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "yaml":
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block, "utf-8")
            continue
        for line in block.splitlines():
            program, *arguments = shlex.split(line)
            status, outputs[arguments[0]], errors = cli(*arguments)
            assert program == "rbl-sim"
            assert status == ("--out tutorial/rbl " in line), (line, errors)

    with Path("tutorial/delay/runs.csv").open(encoding="utf-8-sig") as file:
        unsafe = [row for row in csv.DictReader(file) if row["collision_count"] != "0"]
    assert {row["fleet.*.controller.kind"] for row in unsafe} == {"rbl"}
    first, late = (rbl_sim.load_run(f"tutorial/{name}").summary for name in ("first", "robust"))
    assert late["travel_time"] > first["travel_time"]
    assert not rbl_sim.load_run("tutorial/rbl").summary["safe"]
    assert " cm" in outputs["explain"]
    assert imageio_ffmpeg.count_frames_and_secs("tutorial/both.mp4")[0] > 30
