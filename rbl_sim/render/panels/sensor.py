"""The ``sensor`` view: a robot's newest raw frame, with what its detector found in it."""

import shlex

from rbl_sim.errors import InputError
from rbl_sim.messages import BrightSpots, ColorImage, DepthImage, Pixels, PointCloud, Scan
from rbl_sim.render.draw import style
from rbl_sim.render.draw.pen import blank
from rbl_sim.render.draw.text import paste, render_text
from rbl_sim.render.draw.tile import Tile
from rbl_sim.render.panels.sensor_images import ImagePlot
from rbl_sim.render.panels.sensor_scans import ScanPlot
from rbl_sim.runs.run import Run

_NAMES = {
    Scan: "2D lidar",
    PointCloud: "3D lidar",
    DepthImage: "depth camera",
    ColorImage: "camera",
    BrightSpots: "UV camera",
}


class SensorView:
    """Shows the sensor that the tile names, or else the first with all lidars of the same kind."""

    def __init__(self, run: Run, size: tuple[int, int], tile: Tile) -> None:
        self._robot = robot = tile.robot(run)
        self._name, self._size, self._ui_scale = (
            run.names[robot],
            size,
            tile.ui_scale or style.ui_scale(size),
        )
        sensors = run.frames.sensors if run.frames else {}
        kinds = {slot: kind for (owner, slot), kind in sensors.items() if owner == robot}
        if not run.frames or not kinds:
            others = ", ".join(dict.fromkeys(run.names[owner] for owner, _ in sensors))
            raise InputError(
                f"the sensor view needs raw frames of {self._name}, and this run has "
                + (f"them only for {others}: choose one with --robot, or " if others else "none: ")
                + f"repeat it with 'rbl-sim run RUN/scenario.yaml --record-sensors "
                f"{shlex.quote(self._name)}'. An oracle gives no raw frames"
            )
        slot = int(tile.detail) if tile.detail else min(kinds)
        if slot not in kinds:
            valid = ", ".join(f"sensor:{one} ({_NAMES[kind]})" for one, kind in kinds.items())
            raise InputError(f"{self._name} has no recorded sensor {slot}. Valid: {valid}")
        self._frames, self._kind, self._slots = run.frames, _NAMES[kinds[slot]], [slot]
        self._top = round(24 * self._ui_scale)
        room = size[0], size[1] - self._top
        self._plot: ScanPlot | ImagePlot
        if kinds[slot] in (Scan, PointCloud):
            self._plot = ScanPlot(run, robot, room, self._ui_scale)
            if not tile.detail:
                self._slots = [one for one, kind in kinds.items() if kind == kinds[slot]]
        else:
            self._plot = ImagePlot(run.bodies[robot], room, self._ui_scale)
        if len(self._slots) > 1:
            self._kind = f"{len(self._slots)} x {self._kind}"
        self._end = float(run.times[-1])

    def draw(self, time: float) -> Pixels:
        image, time = blank(self._size, style.WHITE), min(time, self._end)
        newest = (self._frames.latest(self._robot, slot, time) for slot in self._slots)
        frames, state = [frame for frame in newest if frame], "no frame yet"
        if frames:
            image[self._top :] = self._plot.draw(frames)
            age = time - min(frame.taken for frame in frames)
            found = sum(len(frame.detections) for frame in frames)
            state = f"detections: {found}, age: {1000 * age:.0f} ms"
        size, margin = round(14 * self._ui_scale), round(8 * self._ui_scale)
        room = self._size[0] - 2 * margin
        longest = render_text("detections: 00, age: 0000 ms", size, style.MUTED).width
        if room > 1.6 * longest:
            text_image = render_text(state, size, style.MUTED)
            paste(image, text_image, self._size[0] - margin - longest, margin // 2)
            room -= longest
        title = render_text(f"{self._name}: {self._kind}", size, style.FOREGROUND, room)
        paste(image, title, margin, margin // 2)
        return image
