import numpy as np
import pytest
import yaml
from PIL import Image

GREYS = {"#": 0, ".": 254, "?": 205}


@pytest.fixture
def ros_map(tmp_path):
    """Write a map from rows of text, an array or a picture, and return its name."""

    def write(picture, image="map.pgm", **keys):
        if isinstance(picture, str):
            picture = np.array([[GREYS[mark] for mark in row] for row in picture.split()], np.uint8)
        (picture if isinstance(picture, Image.Image) else Image.fromarray(picture)).save(
            tmp_path / image
        )
        usual = {"image": image, "resolution": 0.5, "origin": [0, 0, 0], "negate": 0}
        usual |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
        name = f"map-{len(list(tmp_path.glob('map-*.yaml')))}.yaml"
        (tmp_path / name).write_text(yaml.safe_dump(usual | keys))
        return name

    return write


@pytest.fixture
def mutations():
    """Seeded damage to a file's bytes."""

    def mutate(content, count=100):
        random = np.random.default_rng(0)
        for _ in range(count):
            changed = bytearray(content)
            for index in random.integers(len(content), size=random.integers(1, 4)):
                changed[index] = random.choice([random.integers(256), *b"0-9e. \n"])
            yield bytes(changed[: len(content) if random.random() < 0.8 else index])

    return mutate
