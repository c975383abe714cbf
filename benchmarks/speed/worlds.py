"""The worlds that are timed."""

from pathlib import Path

_FOLDER = Path(__file__).resolve().parents[1]
CIRCLE, JACKALS, ROOM = (_FOLDER / f"{name}.yaml" for name in ("circle", "jackals", "room"))
IN_STEP: dict[str, object] = {"physics_rate": 30, "fleet.*.controller.phase": 0}  # one clock
ROBUST_ROOM: dict[str, object] = {f"fleet.{i}.controller.kind": "rbl-robust" for i in range(3)}
