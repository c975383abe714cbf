import pytest
import yaml

import rbl_sim


@pytest.fixture
def world(tmp_path):
    """Write a world, given as YAML text or as keys, and return its path."""

    def write(text=None, **keys):
        path = tmp_path / "world.yaml"
        path.write_text(text or yaml.safe_dump(keys, sort_keys=False), encoding="utf-8")
        return path

    return write


@pytest.fixture
def simulate(world):
    """Run a world given as keys; in the kinematic engine unless they say otherwise."""

    def run(**keys):
        return rbl_sim.run(rbl_sim.load_scenario(world(**{"engine": "kinematic", **keys})))

    return run
