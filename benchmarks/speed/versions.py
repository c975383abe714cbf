"""The two versions of rbl-sim that are compared: this checkout, and the release."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import time
import venv
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

RELEASE = "b897bc5"
_ROOT = Path(__file__).resolve().parents[2]
_FOLDER = _ROOT / ".venv-release"
RELEASE_CACHE = _FOLDER / "cache"


class Times(NamedTuple):
    wall: float  # s
    cpu: float  # s, of the command and of the processes that it started


@dataclass(frozen=True)
class Version:
    python: str
    variables: Mapping[str, str]  # of its environment

    def with_cache(self, folder: Path | str) -> "Version":
        """The same version with this numba cache, and with the default settings for compiling."""
        variables = {
            name: value
            for name, value in self.variables.items()
            if not name.startswith(("NUMBA_", "RBL_SIM_COMPILE_JOBS"))
        }
        return replace(self, variables=variables | {"NUMBA_CACHE_DIR": str(folder)})

    def time(self, *words: str) -> Times:
        """Run an ``rbl-sim`` command in an empty folder."""
        with TemporaryDirectory() as folder:
            started = time.perf_counter()
            with subprocess.Popen(
                [self.python, "-m", "rbl_sim", *words],
                cwd=folder,
                env=self.variables,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            ) as process:
                errors = process.stderr.read()
                _, status, usage = os.wait4(process.pid, 0)  # of this command alone
                process.returncode = os.waitstatus_to_exitcode(status)
            times = Times(time.perf_counter() - started, usage.ru_utime + usage.ru_stime)
        # The status 1 says only that the robots have not arrived, unless Python itself set it.
        if process.returncode not in (0, 1) or "Traceback" in errors:
            raise RuntimeError(f"rbl-sim {' '.join(words)} failed:\n{errors}")
        return times


@contextmanager
def one_core() -> Iterator[None]:
    """New threads and processes share one core, and so one speed. macOS has no such setting."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def checkout() -> Version:
    return Version(sys.executable, dict(os.environ))


@cache
def release() -> Version:
    """The release, in a virtual environment that is made at the first call and then kept.

    It has its own code, catalogue, entry points and numba cache. It takes the other libraries from
    this environment, so that the two versions differ in nothing but rbl-sim.
    """
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    version = Version(str(_FOLDER / "bin" / "python"), variables).with_cache(RELEASE_CACHE)
    marker, origin = _FOLDER / "installed", f"{RELEASE} {sys.prefix} {sys.version}"
    if not marker.exists() or marker.read_text() != origin:
        _install(version)
        marker.write_text(origin)
    return version


def _install(version: Version) -> None:
    with TemporaryDirectory() as folder:
        archive, source = Path(folder, "release.zip"), Path(folder, "source")
        if subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=_ROOT).returncode:
            sys.exit(f"this row needs a git clone that has the commit {RELEASE}")
        shutil.unpack_archive(archive, source)
        venv.create(_FOLDER, clear=True, symlinks=True)
        packages = sysconfig.get_path("purelib", "venv", {"base": str(_FOLDER)})
        Path(packages, "libraries.pth").write_text("\n".join(site.getsitepackages()))
        options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
        subprocess.run(
            [version.python, "-m", "pip", "install", *options, "--ignore-installed", source],
            cwd=folder,
            env=version.variables,
            check=True,
        )
