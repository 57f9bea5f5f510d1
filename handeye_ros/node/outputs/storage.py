"""When and where the node saves its session, and how it resumes."""

from __future__ import annotations

import contextlib
import os
import time
from datetime import datetime
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result, fits
from handeye_ros.formats.messages.frames import mounted_side
from handeye_ros.formats.saved.atomic import remove_drafts
from handeye_ros.formats.saved.results import load_result
from handeye_ros.formats.saved.session import load_session, save_session
from handeye_ros.streaming import Calibrator, RigCalibrator, RigSession, Session
from handeye_ros.streaming.sensors import Sensor


class Storage:
    """`problem` says why the last save or the resume failed, until a save succeeds."""

    def __init__(self, calibrator: Calibrator | RigCalibrator, path: str, node_name: str) -> None:
        self.path = Path(os.path.expanduser(path)).absolute() if path else None
        self.problem = ""
        self._calibrator, self._node_name = calibrator, node_name
        self._saved_revision = calibrator.revision
        self._tried_s = time.monotonic()

    def resume(self) -> bool:
        """Say whether there was a session to resume. A damaged one does not stop the node."""
        if self.path:
            remove_drafts(self.path)
        if self.path is None or not os.path.exists(self.path):
            return False
        if self.path.is_dir():
            raise InputError(f"save.path must name a file; {self.path} is a folder.")
        try:
            session = load_session(self.path)
        except InputError as error:
            if _holds_text(self.path):
                raise InputError(
                    f"save.path {self.path} is not a session, and a save would replace it."
                ) from None
            self.problem = f"Starting afresh: {error}"
            return False
        try:
            _require_frames(session, self._calibrator)
            self._calibrator.restore(session)
        except InputError as error:
            raise InputError(
                f"Cannot resume from save.path {self.path}: {error} Move it away, or choose another path."
            ) from None
        self._saved_revision = self._calibrator.revision
        return not session.is_empty

    def save(self) -> str:
        """Save now and say where."""
        path = self.path or self._new_path()
        session, revision = self._calibrator.snapshot(), self._calibrator.revision
        try:
            save_session(path, session)
        except InputError as error:
            self.problem = str(error)
            raise
        self.problem, self._saved_revision = "", revision
        return f"Saved {path}" if self.path else f"Saved {path} (to resume from it, give it as save.path)"

    def autosave(self, period_s: float) -> None:
        """Save to the path, once `period_s` has passed, unless the file is up to date. See `problem`."""
        if self.path is None or time.monotonic() - self._tried_s < period_s:
            return
        self._tried_s = time.monotonic()
        self._calibrator.snapshot()  # poses count as a change only once they have been taken in
        if self._calibrator.revision != self._saved_revision or not self.path.exists():
            with contextlib.suppress(InputError):
                self.save()

    def _new_path(self) -> Path:
        home = Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")).absolute()
        name = self._node_name.strip("/").replace("/", "_")
        return home / "handeye" / f"{name}_{datetime.now():%Y%m%d_%H%M%S_%f}.handeye"


def _require_frames(session: Session | RigSession, calibrator: Calibrator | RigCalibrator) -> None:
    """The saved samples would only be relabelled, so refuse frames other than theirs."""
    eyes = session.eyes if isinstance(session, RigSession) else [session]
    options = calibrator.options if isinstance(calibrator, RigCalibrator) else [calibrator.options]
    for eye, asked in zip(eyes, options, strict=False):
        for role, sensor in zip(("hand", "eye"), eye.sensors, strict=True):
            kind = "poses" if type(sensor) is Sensor else sensor.kind
            named = sensor.frames[mounted_side(role, kind, eye.options.setup) == "child"]
            old, new = getattr(eye.options, f"{role}_frame") or named, getattr(asked, f"{role}_frame")
            if old and new and old != new and not eye.is_empty and asked.setup == eye.options.setup:
                raise InputError(f"The session is for the {role} frame {old}, not {new}.")


def _holds_text(path: Path) -> bool:
    """Tell somebody's document from a session that a power cut has left empty or full of zeros."""
    try:
        with path.open("rb") as file:
            head = file.read(256)
    except OSError:
        return False
    return len(head) > 4 and b"\0" not in head


def load_publishable(path: str) -> tuple[Result, ...]:
    """Read each sensor's result, refusing a file with nothing fit for TF."""
    if not path:
        raise InputError("Nothing to publish. Name a saved session or result with -p file:=PATH.")
    saved = load_result(os.path.expanduser(path))
    results = (saved,) if isinstance(saved, Result) else saved.sensors
    if all(map(objection, results)):
        raise InputError(f"Nothing in {path} can be published. {objection(results[0])}")
    return results


def objection(result: Result) -> str:
    """Say why the node would keep this result off TF."""
    if result.transform is None or not fits(result):
        return f"The result is {result.status}: {result.message}"
    if not all(weak.from_prior for weak in result.weak_directions):
        return f"The result is partial: {result.message} Calibrate with a prior that fills the gap."
    return ""
