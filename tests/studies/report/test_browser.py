"""Users' text stays text in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from rbl_sim.studies.report.run import write_run_report
from rbl_sim.studies.runners.job import Outcome
from tests.studies.report.synthetic import collision, make_plan, make_run, outcome, report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files"
)
SCRIPT = "<script>window.ran=1</script>"
IMAGE = '"><img src=x onerror=window.ran=1>'
MATHS = r"_$\frac{$ 机"

# It loads the pages in frames, and writes down what the browser made of each.
PROBE = """<pre id=out></pre><script>
onload = () => out.textContent = JSON.stringify(Array.from(window.frames, frame => ({
  ran: Boolean(frame.ran),
  scripts: frame.document.scripts.length,
  images: Array.from(frame.document.images, image => image.naturalWidth > 0),
  text: frame.document.body.innerText,
})));
</script>"""


def look_at(folder, pages):
    """The pages lose their content policy, so that escaping alone has to hold."""
    for index, page in enumerate(pages):
        unguarded = re.sub("<meta http-equiv[^>]*>", "", page)
        (folder / f"{index}.html").write_text(unguarded, "utf-8")
    frames = "".join(f"<iframe src={index}.html></iframe>" for index in range(len(pages)))
    (folder / "probe.html").write_text(PROBE + frames)
    command = [CHROMIUM, *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command += ["--dump-dom", (folder / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(html.unescape(re.search('<pre id="out">(.*?)</pre>', dom, re.DOTALL)[1]))


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
@pytest.mark.filterwarnings("error")
def test_hostile_names_are_shown_and_not_run(tmp_path, caplog):
    sweep = {"fleet.0.name": [f"value {SCRIPT}", MATHS]}
    plan = make_plan(tmp_path, sweep, runs=1, name=f"study {IMAGE}", description=f"about {SCRIPT}")
    outcomes = outcome(-0.1, parties=(f"robot {SCRIPT}", "b")), Outcome("crashed", f"error {IMAGE}")
    pages = [report(plan, tmp_path, outcomes.__getitem__)]
    names = f"robot {SCRIPT}", MATHS
    run = make_run(names=names, world=f"world {IMAGE}", collisions=[collision(*names)])
    write_run_report(run, tmp_path / "run.html")
    pages.append((tmp_path / "run.html").read_text("utf-8"))
    assert not caplog.records

    study, single, control = look_at(tmp_path, [*pages, f"<body>{SCRIPT}"])
    assert control["ran"]
    for seen, plots in ((study, 2), (single, 3)):
        assert (seen["ran"], seen["scripts"], seen["images"]) == (False, 0, [True] * plots)
        assert f"robot {SCRIPT}" in seen["text"] and MATHS in seen["text"]
    for text in (f"study {IMAGE}", f"about {SCRIPT}", f"value {SCRIPT}", f"error {IMAGE}"):
        assert text in study["text"]
    assert f"world {IMAGE}" in single["text"]
