"""Put a folder of installed packages on the path, as if the process had started with it."""

import sys
from contextlib import contextmanager

from rbl_sim.config import plugins
from rbl_sim.studies.runners import package


def _forget():
    for value in (*vars(plugins).values(), package._catalogue_names, package.simulator_digest):
        getattr(value, "cache_clear", lambda: None)()


@contextmanager
def on_path(folder):
    sys.path.insert(0, str(folder))
    _forget()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name, module in list(sys.modules.items()):
            if str(vars(module).get("__file__") if module else "").startswith(str(folder)):
                del sys.modules[name]
        _forget()


def write_package(folder, name, source, **groups):
    """What an installer leaves: a module, and a list of entry points for each group."""
    (folder / f"{name}.py").write_text(source)
    (info := folder / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    sections = ["\n".join([f"[rbl_sim.{group}]", *lines]) for group, lines in groups.items()]
    (info / "entry_points.txt").write_text("\n".join(sections))
