"""`handeye_node`: wires the calibrator to its inputs, outputs and services."""

from __future__ import annotations

import json
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from handeye_ros.errors import HandEyeError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import fits
from handeye_ros.node.outputs import health
from handeye_ros.node.outputs.reporter import Reporter
from handeye_ros.node.outputs.results import Outputs, listen_to_tf
from handeye_ros.node.outputs.storage import Storage
from handeye_ros.node.parameters import Parameters
from handeye_ros.node.runtime import Worker, every
from handeye_ros.node.settings import NodeSettings
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.inputs import Inputs
from handeye_ros.node.tf.frames import made_up_frames, transform_frames, with_prior
from handeye_ros.streaming import Calibrator

_TICK_S = 0.05  # between batches of messages: too short to notice, long enough to be cheap
_UPDATE_S = 1.0  # the usual period of /diagnostics

Answer = tuple[bool, str]


def _held(samples: int) -> str:
    return f"Samples held: {samples}."


class CalibrationNode:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._values = Parameters(node, NodeSettings())
        settings = self._values.settings
        self._calibrator = Calibrator(settings.options, settings.stream)
        self._storage = Storage(self._calibrator, settings.node.save_path, node.get_fully_qualified_name())
        self._inbox = Inbox(node)
        reads_tf = any(source.is_tf for source in settings.node.sources.values())
        self._tf = listen_to_tf(node, self._inbox, every_message=reads_tf)
        self._inputs = Inputs(node, self._inbox, self._tf, settings.node, self._calibrator)
        self._outputs = Outputs(node, self._tf, settings.tf)
        self._reporter = Reporter(node)
        self._prior_problem = self._update_problem = ""
        self._frames_checked = False
        self._samples = 0
        if self._storage.resume():
            node.get_logger().info(f"Resumed from {self._storage.path}. To start afresh, call ~/reset.")
        self._worker = Worker()
        self._updating: Future[Answer] | None = None

        # Reentrant, or a call that waits for its solve would hold up the timers.
        group = ReentrantCallbackGroup()
        for job in (self._calibrate, self._reset, self._save, self._take_sample, self._remove_sample):
            name = "~/" + job.__name__.lstrip("_")
            node.create_service(Trigger, name, self._service(job), callback_group=group)
        every(node, _TICK_S, self._tick)
        every(node, _UPDATE_S, self._update)
        hand, eye = (source.name for source in self._inputs.sources.values())
        node.get_logger().info(f"Calibrating {settings.options.setup} from hand {hand} and eye {eye}.")

    def close(self) -> None:
        self._worker.close()
        if self._values.settings.node.save_period_s:
            self._inbox.deliver()
            self._storage.autosave(0)
            if self._storage.problem:
                self._node.get_logger().error(self._storage.problem)

    def _tick(self) -> None:
        self._inputs.connect(only_quiet=True)
        self._inbox.deliver()
        self._outputs.show(self._calibrator.result, self._calibrator.accepted)
        self._worker.wake_finished()

    def _update(self) -> None:
        self._inputs.connect(only_quiet=False)
        self._outputs.show_on_tf()
        if self._updating is None or self._updating.done():
            self._updating = self._worker.submit(self._with_current_options(self._keep_up))
        self._report()

    def _keep_up(self) -> Answer:
        self._calibrator.update()
        if period_s := self._values.settings.node.save_period_s:
            self._storage.autosave(period_s)
        self._update_problem = ""
        return True, ""

    def _service(self, job: Callable[[], Answer]) -> Callable[[Any, Any], Any]:
        async def serve(request: Any, response: Any) -> Any:
            self._inbox.deliver()
            response.success, response.message = await self._worker.run(self._with_current_options(job))
            self._outputs.show(self._calibrator.result, self._calibrator.accepted)
            self._outputs.show_on_tf()
            return response

        return serve

    def _with_current_options(self, job: Callable[[], Answer]) -> Callable[[], Answer]:
        """Prepare a job for the worker. No failure of it stops the node."""
        options, stream_options = self._options(), self._values.settings.stream

        def run() -> Answer:
            try:
                self._calibrator.options, self._calibrator.stream_options = options, stream_options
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

    def _options(self) -> Options:
        """Return the options from the parameters, with the prior from TF where that is asked for."""
        options, self._prior_problem = self._values.settings.options, ""
        if not (self._tf and self._values.settings.node.prior_from_tf):
            return options
        parent, child = transform_frames(self._calibrator.status().frames, options)
        if nominal := self._tf.static_pose(parent, child):
            try:
                return with_prior(options, nominal)
            except HandEyeError as error:
                self._prior_problem = f"No prior from TF: {error}"
        elif self._tf.settled and all(traffic.count for traffic in self._inputs.traffic.values()):
            self._prior_problem = f"No prior: no other node's static transforms join {parent} and {child}."
        return options

    def _calibrate(self) -> Answer:
        result = self._calibrator.solve()
        return fits(result), json.dumps(result.as_dict(), allow_nan=False)

    def _reset(self) -> Answer:
        self._calibrator.reset()
        return True, "The data and the result are forgotten. What is published stays until it is replaced."

    def _save(self) -> Answer:
        return True, self._storage.save()

    def _take_sample(self) -> Answer:
        return True, _held(self._calibrator.take_sample())

    def _remove_sample(self) -> Answer:
        return True, _held(self._calibrator.remove_sample())

    def _report(self) -> None:
        status, accepted = self._calibrator.status(), self._calibrator.accepted
        counts = {stream: traffic.count for stream, traffic in self._inputs.traffic.items()}
        status = replace(status, received=counts)  # a message filter passes on only what it pairs
        if self._tf:
            dropped, repaired = (
                {**status.dropped, **self._tf.dropped},
                {**status.repaired, **self._tf.repaired},
            )
            status = replace(status, dropped=dropped, repaired=repaired)
        options = self._values.settings.options
        if status.samples != self._samples:  # whoever jogs the arm is waiting for this
            self._samples = status.samples
            self._node.get_logger().info(_held(status.samples))
        if accepted and not self._frames_checked:
            self._frames_checked = True
            for note in made_up_frames(status.frames, options):
                self._node.get_logger().warning(note)
        output = health.of_output(
            accepted,
            on_tf=self._outputs.on_tf,
            withheld=status.withheld,
            warnings=(self._prior_problem, self._outputs.warning),
            error=self._storage.problem or self._update_problem,
        )
        findings = (
            health.of_input(status, self._inputs.problems()),
            health.of_calibration(status, self._calibrator.result, accepted),
            health.of_mount(status.mount, self._values.settings.stream.on_move),
            output,
        )
        self._reporter.report(findings, transform_frames(status.frames, options)[1])
