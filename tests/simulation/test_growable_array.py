import pickle

import numpy as np
import pytest

from rbl_sim.simulation.recording import growable_array


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_growable_array_holds_what_a_list_would(platform, monkeypatch):
    if platform == "linux" and growable_array.sys.platform != "linux":
        pytest.skip("needs Linux")
    monkeypatch.setattr(growable_array.sys, "platform", platform)
    random, kept = np.random.default_rng(0), growable_array.GrowableArray((3,), np.float32)
    assert kept.array().shape == (0, 3)
    parts = [random.random((count, 3)) for count in (0, 1, 5000, 0, 700, 90_000, 1, 200_000)]
    for part in parts:
        kept.extend(part)
    whole = pickle.loads(pickle.dumps(kept.array()))
    assert np.array_equal(whole, np.concatenate(parts, dtype=np.float32))
    assert len(kept) == len(whole)
