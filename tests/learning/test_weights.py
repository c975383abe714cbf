"""Weights files: the shipped ones, and bad ones."""

import io
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from rbl_sim import InputError
from rbl_sim.control.policy import weights
from rbl_sim.control.policy.archive import pack, unpack
from rbl_sim.control.policy.network import layer_sizes
from rbl_sim.control.policy.spaces import OBSERVATION_SIZE
from rbl_sim.control.policy.weights import read_network

ABOUT = {"kind": "llb"}
SMALL = {
    f"{layer}.{part}": np.full(shape, 0.1, np.float32)
    for layer, size in layer_sizes(2, 3).items()
    for part, shape in (("weight", size), ("bias", size[:1]))
}


def test_the_shipped_weights_are_small_and_tell_their_origin():
    notes = {}
    for kind in ("llb", "learned"):
        content = Path(weights.__file__).with_name(f"{kind}.npz").read_bytes()
        about = notes[kind] = unpack(kind, content)[0]
        assert len(content) < 10**6 and about["steps"] >= about["budget"]
        assert (
            about["command"]
            == f"rbl-sim train {kind} --steps {about['budget']} --seed {about['seed']}"
        )
        assert np.load(io.BytesIO(content), allow_pickle=False)["own.bias"].any()
    assert notes["llb"]["steps"] == notes["learned"]["steps"]
    assert notes["llb"]["collided"] == 0 < notes["llb"]["min_clearance"]


def test_weights_of_format_1_mean_what_they_meant():
    kept = Path(__file__).parents[1] / "hardening/format1/training/weights.npz"
    actions = weights.load_policy("llb", kept)(np.cos(np.arange(OBSERVATION_SIZE)))
    assert actions == pytest.approx([-0.158329, 0.161270, 0.033024], abs=1e-5)  # by torch


def with_entry(name, content, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO(pack(ABOUT, SMALL))
    with zipfile.ZipFile(packed, "a", method) as archive:
        archive.writestr(name, content)
    return packed.getvalue()


def saved(array):
    file = io.BytesIO()
    np.save(file, array, allow_pickle=True)
    return file.getvalue()


BAD = {
    "damaged, or of another": [
        lambda: b"",
        lambda: pack(ABOUT, SMALL)[:-30],
        lambda: with_entry("code.npy", saved(np.array([print]))),
        lambda: with_entry(
            "vast.npy", saved(np.zeros(1)).replace(b"(1,), }       ", b"(99999999,), }")
        ),
        lambda: with_entry("other.npy", saved(np.zeros(1)), zipfile.ZIP_BZIP2),
    ],
    "beyond the limits": [
        lambda: with_entry("bomb.npy", bytes(65 << 20)),
        lambda: pack(ABOUT, {str(number): np.zeros(1) for number in range(300)}),
    ],
    "format_version 2": [lambda: pack(ABOUT | {"format_version": 2}, SMALL)],
    "NaN": [lambda: pack(ABOUT, SMALL | {"mean.bias": np.full(3, np.nan)})],
    "needs 'mean.bias' of shape": [
        lambda: pack(ABOUT, SMALL | {"mean.bias": np.zeros(2)}),
        lambda: pack(ABOUT, SMALL | {"mean.bias": np.full(3, 1e30)}),
    ],
    "'own.bias' must hold": [lambda: pack(ABOUT, {})],
}


@pytest.mark.parametrize(("words", "make"), [(k, one) for k, all_ in BAD.items() for one in all_])
def test_bad_files_are_refused(words, make):
    with pytest.raises(InputError, match=f"^w.npz: .*{words}"):
        read_network("w.npz", make(), "llb")


def test_mutated_bytes_give_a_network_or_an_input_error():
    random, whole, read = np.random.default_rng(0), pack(ABOUT, SMALL), 0
    for _ in range(300):
        content = np.frombuffer(whole, np.uint8).copy()
        content[random.integers(len(content), size=2)] = random.integers(256, size=2)
        with suppress(InputError):
            network = read_network("w.npz", content.tobytes(), "llb")
            assert np.isfinite(network(np.ones((1, OBSERVATION_SIZE)))).all()
            read += 1
    assert 0 < read < 300
