import os
import pickle
import subprocess
import sys
import types
from contextlib import ExitStack
from pathlib import Path

import numba
import numpy as np
import pytest

from rbl_sim.compiled import on_compile
from rbl_sim.compiled.locks import try_lock

SOURCE = """
import math
import numpy as np
from rbl_sim.compiled import compiled, inlined, subroutine

@inlined
def bend(x, power):
    return math.sin(x) ** 2 + max(x, 0.25) / power

@subroutine
def pick(mixed, index):
    return mixed[index]

@compiled
def ramp(count):
    values = np.empty(count)
    for i in range(count):
        values[i] = bend(0.1 * i, 3)
    return values

@compiled
def total(count):
    if count < 0:
        raise ValueError("a negative count")
    return ramp(count)[-1] + ramp(4)[1] + ramp(5)[2] + pick((1, 2.5), 1) + 1 / (count - 1)

@subroutine
def report(x):
    print("value", x)

@compiled
def relay(x):
    report(x)

@compiled
def first_caller(x):
    relay(x)

@compiled
def second_caller(x):
    relay(x + 1)

@compiled
def double(x):
    return 2 * x

@subroutine
def clamp(x, low):
    return max(x, low) + int(x) % 3

@compiled
def mixture(values):
    kept = np.zeros(len(values), np.int64)
    for i in range(len(values)):
        kept[i] = clamp(i, 2) + max(i, 2)
    scaled = np.sqrt(values) * 2.0 + kept
    return scaled[1:], clamp(values[0], 0.5) ** 2 + values.max()

@inlined
def zeros(count):
    return np.zeros(count)

@compiled
def wrong(count):
    return zeros(count)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import the kernels anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (path := tmp_path / "kernels.py").write_text(SOURCE)

    def load():
        module = types.ModuleType("kernels")
        monkeypatch.setitem(sys.modules, "kernels", module)
        exec(compile(SOURCE, path, "exec"), vars(module))
        return module

    return load


def test_kernels_give_what_python_gives_here_and_from_the_cache(load, tmp_path):
    kernels = load()
    ramp = np.sin(0.1 * np.arange(9)) ** 2 + np.maximum(0.1 * np.arange(9), 0.25) / 3
    assert kernels.total(9) == pytest.approx(ramp[8] + ramp[1] + ramp[2] + 2.5 + 1 / 8, abs=1e-14)
    assert kernels.total(1) == np.inf
    with pytest.raises(ValueError, match="a negative count"):
        kernels.total(-1)
    assert kernels.ramp(9) == pytest.approx(ramp, abs=1e-15)
    total = pickle.loads(pickle.dumps(kernels.total))
    assert numba.njit(lambda: total(9) + np.empty(3).size)() == total(9) + 3  # the user's own code

    # The caller is loaded first, and holds a copy of ramp that cannot hand an array to Python.
    code = (
        "import sys, kernels as k; print(k.total(9), k.ramp(9).tolist(), k.ramp.stats.cache_misses,"
        "k.total.stats.cache_misses, 'scipy.linalg' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == f"{total(9)} {kernels.ramp(9).tolist()} Counter() Counter() False\n"


def test_a_callee_is_compiled_once_for_all_constants_and_all_processes(load, tmp_path, capfd):
    kernels = load()
    kernels.total(9)
    assert len(kernels.ramp._callee.signatures) == 1
    assert not kernels.ramp.signatures  # Python has not called it

    kernels.first_caller(1)
    assert capfd.readouterr().out == "value 1\n"
    code = "import kernels as k; k.second_caller(1); print(k.relay._callee.stats.cache_misses)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "value 2\nCounter()\n", done.stderr


def test_numbas_functions_serve_each_type_and_leak_no_array(load):
    kernels, values = load(), np.array([0.25, 4.0, 9.0, 2.25])
    references = sys.getrefcount(values)
    scaled, number = kernels.mixture(values)
    assert (scaled.tolist(), number) == ([9.0, 12.0, 9.0], 9.25)
    assert sys.getrefcount(values) == references
    assert scaled.base.refcount == 1


def test_an_inlined_function_may_not_create_an_array(load):
    with pytest.raises(numba.core.errors.NumbaError, match="Only accept returning of array"):
        load().wrong(3)


def test_a_damaged_or_mixed_up_cache_is_renewed(load):
    double = load().double
    assert (double(3), double(1.25)) == (6, 2.5)
    first, second = sorted(Path(double.stats.cache_path).glob("*.nbc"))
    second.write_bytes(first.read_bytes())
    assert load().double(1.25) == 2.5
    for file in Path(double.stats.cache_path).glob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert load().double(3) == 6
    double = load().double
    assert double(3) == 6
    assert double.stats.cache_hits


@pytest.mark.skipif(
    not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"), reason="this numba always finds a folder"
)
@pytest.mark.parametrize("when", ["from the start", "later"])
def test_a_cache_that_cannot_be_written_gives_one_warning(
    load, tmp_path, monkeypatch, caplog, when
):
    from rbl_sim.compiled.disk_cache import _warn_of_no_cache

    _warn_of_no_cache.cache_clear()
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator")
    double = load().double
    if when == "later":
        Path(double.stats.cache_path).rmdir()
    (tmp_path / "__pycache__").write_text("a file, which stops root too")
    assert (double(3), double(1.25)) == (6, 2.5)
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.skipif(os.name == "nt", reason="no locks")
def test_a_kernel_that_another_is_compiling_is_waited_for_and_loaded(load):
    double = load().double
    double(3)
    folder = Path(double.stats.cache_path)
    index = next(folder.glob("*.nbi"))
    hidden = index.rename(folder / "hidden")
    with ExitStack() as other:
        assert other.enter_context(try_lock(folder / "kernels.double.lock"))

        def finish(module):
            assert module == "kernels"
            hidden.rename(index)
            other.close()

        with on_compile(finish):
            double = load().double
            assert double(3) == 6
    assert double.stats.cache_hits
    assert not double.stats.cache_misses
