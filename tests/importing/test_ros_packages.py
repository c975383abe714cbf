"""Finding ROS packages, and what an import says of those that it cannot find."""

import pytest

from rbl_sim.errors import InputError
from rbl_sim.formats.ros_paths import ResourceFinder
from rbl_sim.formats.urdf.body import read_body
from tests.importing.robots import part, rover, solid

URI = "package://parts/meshes/a.stl"


@pytest.fixture(autouse=True)
def no_ros(monkeypatch):
    for name in ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH"):
        monkeypatch.delenv(name, raising=False)


def package(folder, name, *files):
    """Returns the folder, with a package.xml unless the name is None."""
    folder.mkdir(parents=True, exist_ok=True)
    if name:
        text = f"<package><!-- <name>old</name> --><name>{name}</name></package>"
        (folder / "package.xml").write_text(text)
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text("<robot/>")
    return folder


def find(folder, *roots):
    warnings = []
    return ResourceFinder(folder, roots, warnings.append).file(URI), warnings


@pytest.mark.parametrize("given", [None, "ws", "environment"])
@pytest.mark.parametrize(
    "place", ["src/a/b/c/d/e/f/renamed", "install/parts/share/parts", "install/share/parts"]
)
def test_a_package_is_found_at_any_depth(tmp_path, monkeypatch, place, given):
    parts = package(tmp_path / "ws" / place, "parts", "meshes/a.stl")
    package(tmp_path / "ws/install", None, "COLCON_IGNORE")
    package(tmp_path / "ws/build", None, "COLCON_IGNORE", "parts/meshes/a.stl")
    own = package(tmp_path / ("elsewhere" if given else "ws/src/1/2/3/4/5/own"), "own")
    (tmp_path / "ws/install/loop").symlink_to(tmp_path / "ws")
    if given == "environment":
        monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "ws"))
    roots = [tmp_path / "ws"] * (given == "ws")
    assert find(own, *roots) == (parts / "meshes/a.stl", [])


def test_the_source_comes_before_the_installed_copy_and_two_sources_are_named(tmp_path):
    package(tmp_path / "install/share/parts", "parts", "meshes/a.stl")
    source = package(tmp_path / "src/a/b/c/parts", "parts", "meshes/a.stl")
    assert find(tmp_path, tmp_path) == (source / "meshes/a.stl", [])
    fork = package(tmp_path / "src/a/b/c/parts_fork", "parts", "meshes/a.stl")
    assert f"both {source} and {fork}" in find(tmp_path, tmp_path)[1][0]
    assert find(fork / "meshes", tmp_path) == (fork / "meshes/a.stl", [])


@pytest.mark.parametrize(
    ("place", "name"), [("own", "own"), ("parts", "other"), ("own/parts", None)]
)
def test_the_file_of_another_package_is_never_taken_in_silence(tmp_path, place, name):
    own = package(tmp_path / "own", "own")
    other = package(tmp_path / place, name, "meshes/a.stl")
    path, (warning,) = find(own, tmp_path)
    assert path == other / "meshes/a.stl"
    assert (
        f"package 'parts' was not found, so files of the same names are taken from {other}"
        in warning
    )
    real = package(tmp_path / "deep/down/real", "parts")
    assert find(own, tmp_path) == (None, [])
    package(real, "parts", "meshes/a.stl")
    assert find(own, tmp_path) == (real / "meshes/a.stl", [])


def include(name, file="urdf/macros.xacro"):
    return f'<xacro:include filename="$(find {name})/{file}"/>'


def rover_with(*lines):
    return rover().replace("</robot>", "".join(lines) + "</robot>")


def test_unused_includes_are_skipped_and_all_missing_packages_are_named(repaired, tmp_path):
    names = [f"maker{index}" for index in range(8)]
    unused = '<xacro:if value="$(optenv OWN_UNSET 0)"><xacro:scanner/></xacro:if>'
    mesh = solid('<mesh filename="package://shells/a.stl"/>', tag="visual")
    shell = part("shell", "base", "fixed", (0, 0, 0), mesh)
    lines = *map(include, names[1:]), include(names[0], "*.xacro"), unused, shell
    # The wrapper has the name of the file that it includes from the missing package.
    package(tmp_path, "own")
    (tmp_path / "wrapper.xacro").write_text(f"<robot>{include('vendor', 'wrapper.xacro')}</robot>")
    _, _, body, notes = repaired(rover_with(*lines, include("own", "wrapper.xacro")))
    assert body.radius == pytest.approx(0.25, abs=1e-4)
    assert notes.count("nothing uses it") == 9
    assert f"ROS packages not found: {', '.join(names)}, shells, vendor." in notes


@pytest.mark.parametrize(
    "use",
    [
        "<xacro:scanner/>",
        '<link name="${scanner_name}"/>',
        '<joint name="a" type="fixed"><parent link="base"/><child link="scanner"/></joint>',
    ],
)
def test_a_used_include_stops_the_import_with_all_missing_packages(repaired, tmp_path, use):
    (tmp_path / "later.xacro").write_text(f"<robot>{include('third')}</robot>")
    later = '<xacro:include filename="later.xacro"/>'
    text = rover_with(include("first"), use, include("second"), later)
    with pytest.raises(InputError, match=r"scanner.*not found: first, second, third\. Give"):
        repaired(text)
    with pytest.raises(InputError, match="at any depth of") as refusal:
        repaired(text, package_paths=(tmp_path,))
    assert "--package-path" not in str(refusal.value)


def test_a_run_names_all_missing_packages(tmp_path):
    meshes = "".join(solid(f'<mesh filename="package://{name}/a.stl"/>') for name in ("one", "two"))
    (tmp_path / "a.urdf").write_text(rover(shell=meshes))
    with pytest.raises(InputError, match="ROS packages not found: one, two"):
        read_body(tmp_path / "a.urdf", flies=False)
