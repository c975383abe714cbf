"""Print the centroid's worst error over many random cells: python -m tests.lloyd.sweep [CASES]."""

import sys

import numpy as np

from tests.lloyd.reference import PLACES, SHAPES, error, random_case

if __name__ == "__main__":
    each = int(sys.argv[1] if len(sys.argv) > 1 else 12_600) // (len(SHAPES) * len(PLACES))
    rng = np.random.default_rng(2024)
    print(f"{'worst, in µm':12}", *(f"{place:>12}" for place in PLACES))
    for shape in SHAPES:
        errors = [[error(random_case(rng, shape, place)) for _ in range(each)] for place in PLACES]
        print(f"{shape:12}", *(f"{worst * 1e6:12.3f}" for worst in np.max(errors, axis=1)))
