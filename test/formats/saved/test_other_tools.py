"""Files are laid out as easy_handeye2's sampler and MoveIt Calibration's control widget save them."""

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support import assert_close

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result
from handeye_ros.formats.saved.other_tools import as_easy_handeye2, read_samples
from handeye_ros.simulation import simulate

SETUPS = ("eye_in_hand", "eye_to_hand")
# The sampler never fills these in.
PARAMETERS = {
    **dict.fromkeys(("name", "calibration_type", "robot_base_frame", "robot_effector_frame"), ""),
    **dict.fromkeys(("tracking_base_frame", "tracking_marker_frame"), ""),
    "freehand_robot_movement": False,
    "move_group_namespace": "/",
    "move_group": "manipulator",
}


def message(matrix):
    return {
        "translation": dict(zip("xyz", matrix[:3, 3].tolist(), strict=True)),
        "rotation": dict(zip("xyzw", Rotation.from_matrix(matrix[:3, :3]).as_quat().tolist(), strict=True)),
    }


def easy_handeye2(rig, setup, **parameters):
    robot = rig.hand.poses.as_matrix()
    pairs = zip(
        robot if setup == "eye_in_hand" else np.linalg.inv(robot), rig.eye.poses.as_matrix(), strict=True
    )
    samples = [{"robot": message(a), "tracking": message(b)} for a, b in pairs]
    return yaml.dump({"parameters": PARAMETERS | parameters, "samples": samples}, sort_keys=False)


def moveit(rig, setup):
    """yaml-cpp writes numbers as `%g` does, so 1e-05 has no point and is a string to PyYAML."""

    def block(matrix):
        return "".join(f"    - {value or 1e-30:.9g}\n" for value in matrix.ravel())

    pairs = zip(rig.hand.poses.as_matrix(), rig.eye.poses.as_matrix(), strict=True)
    return "".join(f"- effector_wrt_world:\n{block(a)}  object_wrt_sensor:\n{block(b)}" for a, b in pairs)


def stations(setup, count=8):
    return simulate(setup=setup, stations=count, noise="exact")


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, setup="eye_in_hand", encoding="utf-8"):
        (tmp_path / "mine.samples").write_text(text, encoding)
        return read_samples(tmp_path / "mine.samples", setup)

    return write_and_read


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("tool", [easy_handeye2, moveit])
def test_samples_give_the_true_transform(read, tool, setup):
    rig = stations(setup)
    hand, eye, _ = read(tool(rig, setup), setup, "utf-16")
    assert_close(calibrate(hand, eye, Options(setup=setup)).transform, rig.transform, 0.01, 0.001)


@pytest.mark.parametrize("tool", [easy_handeye2, moveit])
@pytest.mark.parametrize("setup", [None, "rig"])
def test_the_setup_is_never_guessed(read, tool, setup):
    with pytest.raises(InputError, match=r"--setup eye_in_hand .* --setup eye_to_hand"):
        read(tool(stations("eye_in_hand"), "eye_in_hand"), setup)


def test_parameters_are_used_where_they_are_filled_in(read):
    text = easy_handeye2(
        stations("eye_to_hand"), "eye_to_hand", calibration_type="eye_on_base", tracking_base_frame="optical"
    )
    _, eye, setup = read(text, None)
    assert (setup, eye.parent) == ("eye_to_hand", "optical")
    with pytest.raises(InputError, match="recorded as eye_to_hand, not eye_in_hand"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("samples: []", "holds no samples"),
        ("samples:\n- robot: {translation: {x: 1, y: 2}}", "sample 1: 'z' is missing"),
        ("- effector_wrt_world: [1, 2, 3]", "sample 1: effector_wrt_world is not a rigid transform"),
        (f"- effector_wrt_world: {[2] * 16}", "sample 1: effector_wrt_world is not a rigid transform"),
        ("samples:\n- robot: [1\n- x", r"mine\.samples:3: not valid"),
        ("samples: !!python/tuple [1]", "not valid JSON or YAML"),
        ("1 2 3 0 0 0 1", "For pose files, give two"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("tool", [easy_handeye2, moveit])
def test_damage_gives_poses_or_an_input_error(read, tool):
    whole, rng, refused = tool(stations("eye_in_hand", 2), "eye_in_hand"), np.random.default_rng(0), 0
    splinters = [*"\n :-[{&*!'0", "", ".nan", "1e999", "null", "2024-13-45"]
    for start in rng.integers(len(whole), size=100):
        try:
            hand, eye, _ = read(
                whole[:start] + rng.choice(splinters) + whole[start + rng.choice([0, 1, 20]) :]
            )
            assert np.isfinite([hand.poses.as_matrix(), eye.poses.as_matrix()]).all()
        except InputError as error:
            refused += 1
            assert "mine.samples" in str(error)
    assert refused > 30


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("camera", ["optical", "no", "1.0", "a: #b\"'"])
def test_a_calib_file_is_published_as_the_transform(setup, camera):
    rig = stations(setup)
    parent, other = ("tool0", "base") if setup == "eye_in_hand" else ("base", "tool0")
    result = Result(
        status="good", message="", setup=setup, parent=parent, child=camera, transform=rig.transform,
        counterpart=rig.counterpart, counterpart_frames=(other, "marker"),
    )  # fmt: skip
    calib = yaml.safe_load(as_easy_handeye2(result, "mine"))
    assert calib["parameters"] == PARAMETERS | {
        "name": "mine",
        "calibration_type": "eye_in_hand" if setup == "eye_in_hand" else "eye_on_base",
        "robot_base_frame": "base",
        "robot_effector_frame": "tool0",
        "tracking_base_frame": camera,
        "tracking_marker_frame": "marker",
        "freehand_robot_movement": True,
    }
    truth, transform = rig.transform.as_matrix(), calib["transform"]
    np.testing.assert_allclose([transform["translation"][axis] for axis in "xyz"], truth[:3, 3])
    rotation = Rotation.from_quat([transform["rotation"][axis] for axis in "xyzw"])
    np.testing.assert_allclose(rotation.as_matrix(), truth[:3, :3], atol=1e-12)
