import pytest

from rbl_sim.formats.urdf.body import read_body
from rbl_sim.importing.inertia import combined
from rbl_sim.importing.request import Notes, Request
from rbl_sim.importing.robot import read_repaired
from rbl_sim.importing.writing import URDF, write_urdf


@pytest.fixture
def repaired(tmp_path):
    """Gives the gear, the whole inertial, the body and the warnings."""

    def repair(text, drive="differential", folder=tmp_path, **options):
        (path := folder / "in.urdf").write_bytes(text if type(text) is bytes else text.encode())
        notes = Notes()
        _, _, gear, rigids = read_repaired(Request(path, drive, **options), notes)
        write_urdf("own", rigids, tmp_path)
        body = read_body(tmp_path / URDF, drive == "quadrotor")
        return gear, combined([rigid.inertial for rigid in rigids]), body, "\n".join(notes)

    return repair
