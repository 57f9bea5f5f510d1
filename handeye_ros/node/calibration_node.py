"""`handeye_node`: wires the calibrator to its inputs, outputs and services."""

from __future__ import annotations

import json
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from handeye_ros.errors import HandEyeError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.node.eyes import Eyes, EyeState
from handeye_ros.node.outputs import health
from handeye_ros.node.outputs.markers import Markers
from handeye_ros.node.outputs.reporter import DIAGNOSTICS_PERIOD_S, Reporter
from handeye_ros.node.outputs.results import Outputs, listen_to_tf
from handeye_ros.node.outputs.storage import Storage
from handeye_ros.node.runtime import Worker, every
from handeye_ros.node.settings.declared import Parameters
from handeye_ros.node.settings.groups import NodeSettings, eye_topic
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.inputs import Inputs
from handeye_ros.node.tf.prior import with_prior_from_tf
from handeye_ros.streaming import RigCalibrator

_TICK_S = 0.05  # between batches of messages: too short to notice, long enough to be cheap
_SETTLE_S = 4.0  # to hear all of TF: DDS repeats a lost announcement after 3 s

Answer = tuple[bool, str]


def _held(samples: int) -> str:
    return f"Samples held: {samples}."


class CalibrationNode:
    NAME = "handeye"

    def __init__(self, node: Node) -> None:
        self._node = node
        self._values = Parameters(node, NodeSettings())
        settings, eyes = self._values.settings, self._values.eyes
        self._eyes = Eyes({eye: own.options for eye, own in eyes.items()}, settings.stream)
        self._calibrator = self._eyes.calibrator
        self._storage = Storage(self._calibrator, settings.node.save_path, node.get_fully_qualified_name())
        self._inbox = Inbox(node)
        reads_tf = any(source.is_tf for source in settings.node.sources.values())
        self._tf = listen_to_tf(self._inbox, _SETTLE_S, every_message=reads_tf)
        self._inputs = Inputs(self._inbox, self._tf, self._values, self._calibrator, self._withdraw)
        self._inputs.resumed = self._storage.resume()
        if self._inputs.resumed:
            node.get_logger().info(f"Resumed from {self._storage.path}. To start afresh, call ~/reset.")
        file = str(self._storage.path or "")
        self._outputs = Outputs(node, self._tf, {eye: own.tf for eye, own in eyes.items()}, file, eye_topic)
        self._markers = Markers(node)
        self._reporter = Reporter(node)
        self._prior_problems: dict[str, str] = {}
        self._update_problem = ""
        self._samples = 0
        self._worker = Worker()
        self._updating: Future[Answer] | None = None

        # Reentrant, or a call that waits for its solve would hold up the timers.
        group = ReentrantCallbackGroup()
        for job in (self._calibrate, self._reset, self._save, self._take_sample, self._remove_sample):
            name = "~/" + job.__name__.lstrip("_")
            node.create_service(Trigger, name, self._service(job), callback_group=group)
        every(node, _TICK_S, self._tick)
        every(node, DIAGNOSTICS_PERIOD_S, self._update)
        *sources, last = (f"{name} {stream.label}" for name, stream in self._inputs.streams.items())
        node.get_logger().info(f"Calibrating {settings.options.setup} from {', '.join(sources)} and {last}.")

    def close(self) -> None:
        self._worker.close()
        self._take_in(now=True)
        self._inputs.close()
        self._storage.autosave(0)
        if self._storage.problem:
            self._node.get_logger().error(self._storage.problem)
        elif self._storage.path:
            self._node.get_logger().info(f"The session is saved in {self._storage.path}")

    def _take_in(self, *, now: bool) -> None:
        self._inbox.deliver()
        self._inputs.release(now=now)

    def _withdraw(self) -> None:
        self._outputs.withdraw()

    def _show(self) -> None:
        for eye, (latest, _) in self._eyes.results().items():
            if latest and not self._inputs.resumed and self._inputs.frames.rename_if_mislabelled(eye, latest):
                self._inputs.review()
        for eye, (latest, accepted) in self._eyes.results().items():
            self._outputs.show(eye, latest, accepted)

    def _tick(self) -> None:
        self._inputs.connect(only_if_quiet=True)
        self._take_in(now=False)
        self._show()
        self._worker.wake_finished()

    def _update(self) -> None:
        self._inputs.connect(only_if_quiet=False)
        self._inputs.review()
        self._outputs.show_on_tf()
        if self._updating is None or self._updating.done():
            self._updating = self._worker.submit(self._with_current_options(self._keep_up))
        eyes = self._eyes.states()
        for eye in eyes:
            self._report(eye)
        if isinstance(self._calibrator, RigCalibrator):
            mounts = health.of_mount(self._calibrator.mount, self._values.settings.stream.on_move)
            self._reporter.report([mounts], self._inputs.frames.of("hand"))
        if (samples := max(eye.status.samples for eye in eyes)) != self._samples:
            self._samples = samples
            self._node.get_logger().info(_held(samples))  # whoever jogs the arm is waiting for this

    def _keep_up(self) -> Answer:
        self._calibrator.plots = self._markers.wanted
        self._calibrator.update()
        if period_s := self._values.settings.node.save_period_s:
            self._storage.autosave(period_s)
        if self._calibrator.plots:
            self._markers.show(self._eyes.states(), self._calibrator.hand_poses())
        self._update_problem = ""
        return True, ""

    def _service(self, job: Callable[[], Answer]) -> Callable[[Any, Any], Any]:
        async def serve(request: Any, response: Any) -> Any:
            self._take_in(now=True)
            if job == self._reset:
                self._inputs.forget()
            response.success, response.message = await self._worker.run(self._with_current_options(job))
            self._show()
            self._outputs.show_on_tf()
            return response

        return serve

    def _with_current_options(self, job: Callable[[], Answer]) -> Callable[[], Answer]:
        """Prepare a job for the worker. No failure of it stops the node."""
        options = {eye: self._options(eye, latest) for eye, (latest, _) in self._eyes.results().items()}
        stream_options = self._values.settings.stream

        def run() -> Answer:
            try:
                self._eyes.configure(options, stream_options)
                return job()
            except HandEyeError as error:
                return False, str(error)
            except Exception as error:
                problem = f"Internal error, the last result stays in place: {error!r}"
                if problem != self._update_problem:
                    self._node.get_logger().error(traceback.format_exc())
                self._update_problem = problem
                return False, problem

        return run

    def _options(self, eye: str, latest: Result | None) -> Options:
        """Return an eye's options from the parameters, with the prior from TF where that is asked for."""
        options, problem = self._values.options(eye), ""
        if self._tf and self._values.settings.node.prior_from_tf:
            frames = (latest.parent, latest.child) if latest else map(self._inputs.frames.of, ("hand", eye))
            parent, child = frames
            options, problem = with_prior_from_tf(options, self._tf, parent, child, self._inputs.point(eye))
        self._prior_problems[eye] = problem
        return options

    def _calibrate(self) -> Answer:
        result = self._calibrator.solve()
        if isinstance(result, Result) and (refusal := self._inputs.refusal("eye")):
            result = Result(status="failed", message=refusal, setup=result.setup)
        return result.status in ("good", "partial"), json.dumps(result.as_dict(), allow_nan=False)

    def _reset(self) -> Answer:
        self._calibrator.reset()
        return True, "The data and the result are forgotten. What is published stays until it is replaced."

    def _save(self) -> Answer:
        return True, self._storage.save()

    def _take_sample(self) -> Answer:
        return True, _held(self._calibrator.take_sample())

    def _remove_sample(self) -> Answer:
        return True, _held(self._calibrator.remove_sample())

    def _report(self, eye: EyeState) -> None:
        settings = self._values.eyes[eye.name]
        output = health.of_output(
            eye.accepted,
            on_tf=self._outputs.on_tf(eye.name),
            withheld=eye.status.withheld,
            warnings=(self._prior_problems.get(eye.name, ""), self._outputs.warning(eye.name)),
            error=self._storage.problem or self._update_problem,
        )
        findings = (
            health.of_input(
                self._inputs.counted(eye.name, eye.status), self._inputs.problems(eye.name, eye.latest)
            ),
            health.of_calibration(eye.status, eye.latest, eye.accepted, settings.options),
            health.of_mount(eye.status.mount, settings.stream.on_move),
            output,
        )
        self._reporter.report(findings, self._inputs.frames.of(eye.name), eye.name)
