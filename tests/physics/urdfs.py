"""Write small robots, each a URDF with a hand-written robot.yaml."""

import yaml

from rbl_sim.config.catalogue import entries

CORNERS = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
ON_ITS_SIDE = "1.5707963 0 0"


def words(values):
    return " ".join(map(str, values))


def shape(geometry, xyz=(0, 0, 0), rpy="0 0 0", tag="collision"):
    return f'<{tag}><origin xyz="{words(xyz)}" rpy="{rpy}"/><geometry>{geometry}</geometry></{tag}>'


def box(*size):
    return f'<box size="{words(size)}"/>'


def cylinder(radius, length):
    return f'<cylinder radius="{radius}" length="{length}"/>'


def link(name, shapes="", mass=0.1, center=(0, 0, 0)):
    moments = " ".join(f'i{axis}{axis}="{0.01 * mass}"' for axis in "xyz")
    return (
        f'<link name="{name}"><inertial><origin xyz="{words(center)}"/><mass value="{mass}"/>'
        f'<inertia {moments} ixy="0" ixz="0" iyz="0"/></inertial>{shapes}</link>'
    )


def part(name, kind, xyz, axis=(0, 1, 0), shapes="", extra="", parent="base", **inertial):
    """A link and the joint that carries it, both of one name."""
    return link(name, shapes, **inertial) + (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{name}"/>'
        f'<origin xyz="{words(xyz)}"/><axis xyz="{words(axis)}"/>{extra}</joint>'
    )


def limit(lower, upper, effort=50):
    return f'<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="1"/>'


def rover(folder, parts=""):
    """Its base is 0.3 × 0.24 m, with its origin 0.06 m above the floor."""
    tyre = shape(cylinder(0.06, 0.03), rpy=ON_ITS_SIDE)
    for index, (x, y) in enumerate(CORNERS):
        parts += part(f"w{index}", "continuous", (0.1 * x, 0.14 * y, 0), shapes=tyre)
    file = {
        "drive": {"kind": "differential", "wheels": ["w0", "w1", "w2", "w3"], "max_torque": 4},
        "vehicle": {"kind": "unicycle", "max_speed": 1, "max_acceleration": 2, "max_turn_rate": 2},
    }
    return _write(folder, link("base", shape(box(0.3, 0.24, 0.1), (0, 0, 0.02)), 16) + parts, file)


def quadrotor(folder, rotor="", parts="", kind="continuous"):
    """Its hub has a radius of 0.06 m, and each rotor's axis is 0.2 m from the centre."""
    file = yaml.safe_load(entries("robot")["f450"].read_text())
    for name, (x, y) in zip(file["drive"]["rotors"], CORNERS, strict=True):
        hub = (0.2 * x / 2**0.5, 0.2 * y / 2**0.5, 0.02)
        parts += part(name, kind, hub, (0, 0, 1), rotor, mass=0.01)
    file = {key: file[key] for key in ("drive", "vehicle")} | {"defaults": {"altitude": 1.5}}
    return _write(folder, link("base", shape(cylinder(0.06, 0.04)), 1.5) + parts, file)


def _write(folder, content, file):
    folder.mkdir(exist_ok=True)
    (folder / "r.urdf").write_text(f'<robot name="r">{content}</robot>')
    (folder / "robot.yaml").write_text(yaml.safe_dump(file | {"urdf": "r.urdf"}))
    return str(folder)
