import json
from typing import NamedTuple

import numpy as np
import pytest

from handeye_ros import Pose
from handeye_ros.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def document(self):
        """All of standard output, as strict JSON."""
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def transform(self):
        return Pose(self.document["transform"]["translation"], self.document["transform"]["rotation_xyzw"])


@pytest.fixture
def handeye(capfd, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            code = main(list(map(str, words)))
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture
def save(tmp_path):
    """Write a recording as two TUM files, and return their paths."""

    def write(rig, name="run"):
        paths = tmp_path / f"{name}_hand.txt", tmp_path / f"{name}_eye.txt"
        for path, stream in zip(paths, (rig.hand, rig.eye), strict=True):
            columns = stream.stamps, stream.poses.translation, stream.poses.rotation_xyzw
            np.savetxt(path, np.column_stack([part for part in columns if part is not None]), "%.9f")
        return paths

    return write
