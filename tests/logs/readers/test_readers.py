"""Every kind of log gives what was put in, or one message."""

import contextlib
import math
import shutil
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag2

from rbl_sim.config.catalogue import load_robot
from rbl_sim.errors import InputError
from rbl_sim.logs.motion import motion_of
from rbl_sim.logs.readers import archive, bag_file, compressed
from rbl_sim.logs.readers.options import Options, parse_mapping
from rbl_sim.logs.readers.read import read_log, with_pose
from tests.logs.synthetic import ANGLES, EPOCH, MOUNT, Messages, own_pose, ride, scan

FORMS = ["bag", "sqlite3", "mcap"]
CAR = "t,throttle,speed\n0,0.2,0\n0.1,0.3,0.5\n0.2,0.3,1\n"


@pytest.fixture
def read(tmp_path):
    def call(content, *mapping, **options):
        path = content if isinstance(content, Path) else tmp_path / "essai à vélo.csv"
        if path is not content:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, Options(parse_mapping(mapping), **options))

    return call


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        (CAR, ()),
        (("Run 3\r\n\r\n" + CAR.upper().replace(",", ";").replace(".", ",")).encode("utf-16"), ()),
        ("Time [ms],Throttle (%),vel encoder (cm/s)\n0,20,0\n100,30,50\n200,30,100\n", ()),
        ("stamp,throttle,v\n1700000000000,.2,0\n1700000000100,.3,.5\n1700000000200,.3,1\n", ()),
        ("time,throttle,v\n09:59:59.9,.2,0\n10:00:00.0,.3,.5\n10:00:00.1,.3,1\n", ()),
        ("sensor time,mocap time,throttle,v\n0,5,.2,0\n0,5.1,.3,.5\n9,5.2,.3,1\n", ()),
        ("0 1600 0\n0.1 1650 0.5\n0.2 1650 1\n", ("t=1", "Throttle=2*0.002-3", "speed=3")),
        ("t,gas,v,speed\n0,.2,0,9\n.1,.3,.5,9\n.2,.3,1,9\n", ("throttle=GAS", "speed=v")),
    ],
)
def test_tables(read, content, mapping):
    signals = read(content, *mapping).signals
    assert signals["throttle"].values == pytest.approx([0.2, 0.3, 0.3])
    assert signals["speed"].values == pytest.approx([0, 0.5, 1])
    assert np.diff(signals["speed"].times) == pytest.approx([0.1, 0.1], abs=1e-6)


def test_a_mapping_file(read, tmp_path):
    (tmp_path / "map.yaml").write_text("T: 1\nspeed: throttle * 2\nthrottle:\n", encoding="utf-16")
    signals = read(CAR, str(tmp_path / "map.yaml")).signals
    assert {key: one.values.tolist() for key, one in signals.items()} == {"speed": [0.4, 0.6, 0.6]}


def test_tables_from_ros_tools(read):
    sparse = read(
        "__time,/cmd_vel/linear/x,/cmd_vel/angular/z,/odom/twist/twist/linear/x\n"
        "1.0,0.5,0.1,\n1.05,,,0.2\n1.1,0.6,0.2,\n1.15,,,0.3\n"
    ).signals
    assert [one.tolist() for one in sparse["cmd_turn"]] == [[1, 1.1], [0.1, 0.2]]
    assert [one.tolist() for one in sparse["speed"]] == [[1.05, 1.15], [0.2, 0.3]]
    names = [f"field.pose.pose.position.{axis}" for axis in "xyz"]
    names += [f"field.pose.pose.orientation.{axis}" for axis in "xyzw"]
    pose = read(
        f"%time,field.header.stamp,field.header.frame_id,{','.join(names)}\n"
        "2100000000,2000000000,odom,1,2,0,0,0,0,1\n3100000000,3000000000,odom,1,3,0,0,0,1,1\n"
    ).pose
    assert pose.times.tolist() == [2, 3]
    assert pose.values == pytest.approx(np.array([[1, 2, 0], [1, 3, math.pi / 2]]))


@pytest.mark.parametrize(
    ("content", "mapping", "words"),
    [
        (CAR + "0.15,0,0\n0.3,0,0\n", (), r"csv:5: time runs backwards, from 0.2 to 0.15 s"),
        (CAR.replace("t,", "when,"), (), "no column is named as a time"),
        ("t,v,speed\n0,1,2\n", (), "could both be 'speed'"),
        ("t,T,v\n0,1,2\n", (), "both named"),
        (CAR, ("sped=speed",), "Did you mean 'speed'"),
        (CAR, ("speed=sped",), "Did you mean 'speed'"),
        (CAR, ("t=1", "t=2"), "given twice"),
        (CAR + "0.3,inf,1\n", (), "csv:5: a value is not finite"),
        (CAR + "1e9,0,1\n", (), "limit of a day"),
        (CAR.replace("0.3,", "1500,"), (), r"must lie in \[-1, 1\]"),
        (CAR.replace("0.1,", "100,").replace("\n0.2,", "\n200,"), (), "not in seconds"),
        (CAR, ("speed=",), "no measured motion"),
        (CAR, ("throttle=",), "no commands"),
        ("t,robot,v\n0,a,1\n0,b,1\n", (), "choose with --only: a, b"),
    ],
)
def test_bad_tables(read, content, mapping, words):
    with pytest.raises(InputError, match=words):
        motion_of(read(content, *mapping), load_robot("jetracer"))


@pytest.mark.parametrize(
    "content",
    [
        "t,range,bearing,true_range,true_bearing\n0,2.1,0,2,0.5\n",
        "t,x,y,true_x,true_y\n0,2.1,0,1.755165,0.958851\n",
        "t,range,bearing,obs_x,obs_y,obs_yaw,tgt_x,tgt_y\n0,2.1,0,1,1,-0.5,3,1\n",
    ],
)
def test_detections_beside_the_truth(read, content):
    found = read(content).matches
    assert (found.seen[0], found.truth[0]) == pytest.approx((2.1, 2 * np.exp(0.5j)), abs=1e-6)


@pytest.mark.parametrize(("form", "topic"), [*((form, "/odom") for form in FORMS), ("bag", "/tf")])
def test_bags(read, tmp_path, form, topic):
    path = ride(form, 5, topic).write(tmp_path)
    times = np.arange(5) / 10
    for log in [read(path), *(read(part) for part in path.glob("ride*"))]:
        assert log.pose.times - EPOCH == pytest.approx(times, abs=1e-6)
        assert log.pose.values == pytest.approx(np.transpose(own_pose(times)))
        assert log.signals["cmd_turn"].values == pytest.approx([0.1] * 5)
        assert log.scans.ranges[3] == pytest.approx(scan(0.3), rel=1e-6)
        assert log.scans.angles == pytest.approx(ANGLES, abs=1e-6)
        assert log.scans.delays == pytest.approx([0.03] * 5, abs=1e-6)
        mount = log.scans.mount
        assert (*mount[:2, 3], math.atan2(mount[1, 0], mount[0, 0])) == pytest.approx(MOUNT)


def test_what_is_ambiguous_in_a_bag_is_named(read, tmp_path, monkeypatch):
    bag = Messages("mcap")
    for index, t in enumerate([0.1, 0.3, 0.2]):
        bag.send("/a/odom", index, bag.odometry(t, 0, 0, 0))
        bag.send("/b/odom", index, bag.odometry(index, 0, 0, 0))
        bag.send("/b/throttle", index, bag.make("std/Float32", 50))
    path = bag.write(tmp_path)
    with pytest.raises(InputError, match="several topics could be 'pose': /a/odom, /b/odom"):
        read(path)
    with pytest.raises(InputError, match="/a/odom, message 3: time runs backwards"):
        read(path, "pose=a/odom")
    log = read(path, "pose=/b/odom", "throttle=/b/throttle*0.01")
    assert log.signals["throttle"].values.tolist() == [0.5] * 3
    monkeypatch.setattr(bag_file, "MAX_MESSAGES", 2)
    with pytest.raises(InputError, match="limit"):
        read(path, "pose=/b/odom")


def test_an_archive_runs_no_code_and_has_limits(read, tmp_path, monkeypatch):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    path = tmp_path / "scans.npz"
    np.savez(path, t=[0], ranges=np.array([Trap()]))
    with pytest.raises(InputError, match="objects are never loaded"):
        read(path)
    assert not (tmp_path / "ran").exists()
    np.savez(path, t=[0], ranges=[scan(0)])
    with pytest.raises(InputError, match="add --fov"):
        read(path)
    assert read(path, fov=4).scans.angles == pytest.approx(ANGLES)
    monkeypatch.setattr(archive, "MAX_RANGES", 399)
    with pytest.raises(InputError, match="limit"):
        read(path, fov=4)


@pytest.mark.parametrize("form", [*FORMS, "npz", "csv"])
def test_mutated_bytes_give_a_log_or_an_input_error(read, tmp_path, form):
    path = tmp_path / f"log.{form}"
    if form == "npz":
        np.savez(path, t=[0, 1], ranges=np.ones((2, 9)), angles=ANGLES[:9], people=[[0, 1, 2, 3]])
    elif form == "csv":
        path.write_text("t,robot,cmd_v,x,y,yaw\n" + "".join(f"{t},a,1,{t},2,3\n" for t in range(6)))
    else:
        path = ride(form, 2).write(tmp_path)
        path = next(path.glob("ride*"), path)
    clean, random, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    filled = np.flatnonzero((clean != 0) & (clean != 32))
    for _ in range(40):
        raw = clean.copy()
        raw[random.choice(filled, 4)] = random.integers(256, size=4)
        raw.tofile(path)
        refused += 1
        with contextlib.suppress(InputError):
            pose = read(path).pose
            assert pose is None or np.isfinite(pose.values).all()
            refused -= 1
    assert refused > 0


def compress(path):
    with compressed._zstd().open(packed := path.with_name(f"{path.name}.zstd"), "wb") as file:
        file.write(path.read_bytes())
    return packed


@pytest.mark.parametrize("form", FORMS)
def test_compressed_bags(read, tmp_path, form):
    path = ride(form, 5).write(tmp_path)
    storage = next(path.glob("ride*"), path)
    packed = [Path(shutil.make_archive(tmp_path / "a", "zip", tmp_path, path.name))]
    packed += [compress(storage), tmp_path / "b.ZIP"]
    with zipfile.ZipFile(packed[-1], "w") as file:
        file.write(packed[1], f"../day 1/{packed[1].name}")
        file.writestr(f"__MACOSX/._{storage.name}", "attributes")
    for one in packed:
        log = read(one)
        assert log.path == one
        assert log.scans.ranges == pytest.approx(read(path).scans.ranges)


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_bags_that_the_recorder_compressed(read, tmp_path, mode):
    bag, path = Messages("sqlite3"), tmp_path / "ride"
    writer = rosbag2.Writer(path, version=8)
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        message = bag.twist(0.3, 0.1)
        topic = writer.add_connection("/cmd_vel", message.__msgtype__, typestore=bag.store)
        writer.write(topic, 1, bag.store.serialize_cdr(message, message.__msgtype__))
    for one in (path, next(path.glob("ride*"))):
        assert read(one).signals["cmd_speed"].values.tolist() == [0.3]


@pytest.mark.parametrize(
    ("name", "members", "words"),
    [
        ("a.tar.gz", None, "compressed; unpack it"),
        ("a.csv.zst", None, "compressed; unpack it"),
        ("a.db3.zstd", None, "cannot unpack"),
        ("a.zip", None, "cannot unpack"),
        ("a.zip", ["a.csv"], "no bag; unpack it"),
        ("a.zip", ["a.bag", "b/b.db3", "b/metadata.yaml"], r"2 bags \(a.bag, b\); unpack it"),
    ],
)
def test_other_compressed_files_are_to_be_unpacked(read, tmp_path, name, members, words):
    (path := tmp_path / name).write_bytes(b"damaged")
    if members:
        with zipfile.ZipFile(path, "w") as file:
            for member in members:
                file.writestr(member, "")
    with pytest.raises(InputError, match=words):
        read(path)


def test_the_index_of_an_early_ros1_recorder(read, tmp_path):
    """It states 20 bytes for each entry of 12."""
    path = ride("bag", 5).write(tmp_path)
    right, wrong = (b"count=" + struct.pack("<LL", 5, 5 * size) for size in (12, 20))
    content = path.read_bytes()
    assert right in content
    path.write_bytes(content.replace(right, wrong))
    assert read(path).scans.ranges[3] == pytest.approx(scan(0.3), rel=1e-6)


@pytest.mark.parametrize(
    ("commands", "poses", "mapping"),
    [
        ("0 1\n2 1\n", "0 5 0 0\n2 7 0 0\n", "t=1 cmd_speed=2 x=2 y=3 yaw=4"),
        ("0 1\n2 1\n", "5 0 0 0\n7 0 0 2\n", "t=1 cmd_speed=2 x=1 y=2 yaw=3 pose_t=4"),
        ("0 1\n2 1\n", "x,y,yaw,t\n5,0,0,0\n7,0,0,2\n", "t=1 cmd_speed=2"),
        ("t,cmd_v\n0,1\n2000,1\n", "t,x,y,yaw\n0,5,0,0\n2000,7,0,0\n", "t=t*0.001"),
        ("t,cmd_v\n0,1\n2000,1\n", "t,x,y,yaw\n0,5,0,0\n2,7,0,0\n", "t=t*0.001"),
    ],
)
def test_the_time_of_a_pose_file(tmp_path, commands, poses, mapping):
    (tmp_path / "a.txt").write_text(commands)
    (tmp_path / "b.txt").write_text(poses)
    log = with_pose(tmp_path / "a.txt", tmp_path / "b.txt", Options(parse_mapping(mapping.split())))
    assert log.pose.times.tolist() == [0, 2]
    assert log.pose.values[:, 0].tolist() == [5, 7]
