"""Transform a row of a table from one planar frame to another, in place."""

from rbl_sim.compiled import inlined
from rbl_sim.messages import COV_XY, VAR_X, VAR_Y, Floats


@inlined
def transform_vector(row: Floats, column: int, c: float, s: float, x: float, y: float) -> None:
    """Rotate the vector in two columns by the angle of cosine c and sine s, and add (x, y)."""
    first, second = row[column], row[column + 1]
    row[column], row[column + 1] = x + c * first - s * second, y + s * first + c * second


@inlined
def rotate_covariance(row: Floats, c: float, s: float) -> None:
    """Rotate a detection's or a track's covariance by the angle of cosine c and sine s."""
    xx, xy, yy = row[VAR_X], row[COV_XY], row[VAR_Y]
    row[VAR_X] = c * c * xx - 2 * c * s * xy + s * s * yy
    row[COV_XY] = c * s * (xx - yy) + (c * c - s * s) * xy
    row[VAR_Y] = s * s * xx + 2 * c * s * xy + c * c * yy
