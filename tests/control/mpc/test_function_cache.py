import casadi
import numpy as np

from rbl_sim.control.mpc import solver
from rbl_sim.control.mpc.function_cache import stored
from rbl_sim.vehicles.models.registry import model_of


def _answers(function):
    """Two steps are too few for this QP, so the answer also shows whether the limit was kept."""
    rng = np.random.default_rng(0)
    given = [rng.uniform(0.2, 1, function.numel_in(i)) for i in range(function.n_in())]
    return casadi.vertcat(*map(casadi.vec, function(*given))).full().tobytes()


def test_a_stored_function_gives_the_same_bits_and_a_damaged_one_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setattr("rbl_sim.control.mpc.function_cache.cache_folder", lambda: tmp_path)
    arguments, built = (model_of("unicycle"), 3, 2, True), []
    converged = _answers(solver.iteration.__wrapped__(*arguments))
    monkeypatch.setattr(solver, "_DAQP", {"iter_limit": 2})

    def build(*arguments):
        built.append(arguments)
        return solver.iteration.__wrapped__(*arguments)

    first = _answers(stored(build)(*arguments))
    assert first != converged
    assert _answers(stored(build)(*arguments)) == first
    assert len(built) == 1
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert _answers(stored(build)(*arguments)) == first
    assert len(built) == 2
