import pytest
import yaml
from node.harness import ROOT

from handeye_ros.errors import InputError
from handeye_ros.node import packages
from handeye_ros.node.main import main
from handeye_ros.node.settings import READ_ONLY, NodeSettings, PublisherSettings, parameters, with_parameters
from handeye_ros.node.settings.values import for_eyes, own_parameters

DEFAULTS = {spec.parameter: value for spec, value in parameters(NodeSettings())}


def value_of(name, given):
    settings = with_parameters(NodeSettings(), {name: given})
    return next(value for spec, value in parameters(settings) if spec.parameter == name)


@pytest.mark.parametrize(
    ("name", "given", "stored"),
    [
        ("solver.alpha", 1, 1.0),
        ("solver.alpha", "1e-3", 0.001),
        ("solver.alpha", "unset", "unset"),
        ("eye.frame", 1, "1"),
        ("eye.frame", "/camera", "camera"),
        ("eye.frame", "unset", "unset"),
        ("watch.action", False, "off"),
        ("estimate_scale", "True", True),
        ("prior.sigma_m", 0, [0.0, 0.0, 0.0]),
        ("prior.sigma_m", ["1e-3", "1e-3", "1e-2"], [0.001, 0.001, 0.01]),
        ("prior.sigma_m", "[1, 2, 3e-1]", [1.0, 2.0, 0.3]),
    ],
)
def test_values_are_taken_as_meant(name, given, stored):
    value = value_of(name, given)
    assert value == stored and type(value) is type(stored)


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("setup", "eye_on_base", "setup must be one of rig, eye_in_hand, eye_to_hand"),
        ("solver.alpha", -1, "solver.alpha must be a number from"),
        ("solver.alpha", "nan", "solver.alpha must be a number from"),
        ("solver.alpha", True, "solver.alpha must be a number from"),
        ("solver.alpha", None, "got no value"),
        ("prior.sigma_m", [1.0, 2.0], "one number or three"),
        ("hand.source", "tf:base", "hand.source: The source 'tf:base' must be tf:PARENT:CHILD"),
        ("eye.source", "", "eye.source: The source is empty"),
        ("eye.source", "hand", "must differ"),
        ("save.period_s", 10, "needs save.path"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, given, words):
    with pytest.raises(InputError, match=words):
        value_of(name, given)


def test_the_defaults_survive_a_dump_and_a_load():
    assert len(DEFAULTS) == len(list(parameters(NodeSettings()))), "two options share a parameter"
    assert with_parameters(NodeSettings(), yaml.safe_load(yaml.safe_dump(DEFAULTS))) == NodeSettings()
    assert {*DEFAULTS, *(spec.parameter for spec, _ in parameters(PublisherSettings()))} >= READ_ONLY


@pytest.mark.parametrize(
    ("name", "given", "package"),
    [
        ("hand.source", "tf:base:tool0", "tf2_ros"),
        ("prior.from_tf", True, "tf2_ros"),
        ("tf.publish", True, "tf2_ros"),
        ("tf.child_frame", "camera", "tf2_ros"),
        ("sync.mode", "exact", "message_filters"),
    ],
)
def test_a_missing_package_is_named(name, given, package):
    if packages.installed(package):
        assert value_of(name, given) == given
    else:
        with pytest.raises(InputError, match=f"{name}=.* needs the ROS 2 package {package}"):
            value_of(name, given)


def flattened(section, prefix=""):
    for key, value in section.items():
        yield from flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_the_configs_hold_only_valid_parameters(path):
    for section in yaml.safe_load(path.read_text()).values():
        values = dict(flattened(section["ros__parameters"]))
        without_tf = {"prior.from_tf": False, "hand.source": "hand"}
        settings = with_parameters(NodeSettings(), values | without_tf)
        assert values.keys() <= {*DEFAULTS, *(name for _, name, _ in own_parameters(settings))}
        assert settings != NodeSettings()


def test_each_eye_of_a_rig_gets_its_own_values():
    given = {"eye.source": ["/a", "/b:7"], "eye.frame": "front, ", "prior.z": 1, "eye2.prior.z": "2e0"}
    first, second = for_eyes(with_parameters(NodeSettings(), given), ["eye1", "eye2"], given).values()
    assert (first.node.eye_source, first.options.eye_frame, first.options.prior_z) == ("/a", "front", 1)
    assert (second.node.eye_source, second.options.eye_frame, second.options.prior_z) == ("/b:7", "", 2)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"eye.frame": "front"}, "eye.frame must list one name for each of the 2 sensors"),
        ({"eye2.scale": -1}, "eye2.scale must be a number"),
        ({"eye.source": "/a, /a"}, "eye1.source and eye2.source must differ"),
        ({"eye.source": "/a,"}, "eye2.source: The source is empty"),
        ({"eye.source": [f"/t{n}" for n in range(99)]}, "the limit is"),
        ({"sync.mode": "exact"}, "A rig needs interpolate"),
    ],
)
def test_a_bad_rig_is_refused_by_name(given, words):
    given = {"eye.source": "/a, /b", **given}
    with pytest.raises(InputError, match=words):
        for_eyes(with_parameters(NodeSettings(), given), ["eye1", "eye2"], given)


def test_help_lists_the_parameters_without_ros(capsys):
    assert main(["--help"]) == 0
    text = capsys.readouterr().out
    assert all(f"  {name} (" in text for name in DEFAULTS)
