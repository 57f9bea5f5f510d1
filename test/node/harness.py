"""Real nodes in processes of their own, and a node in the test's process to talk to them."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from handeye_ros.formats.bags.bag_files import Message
from handeye_ros.formats.sources import TF_TYPE, read_message
from handeye_ros.geometry import Pose
from handeye_ros.streaming import Calibrator
from handeye_ros.tools.playback import merged, paced, records_of

ROOT = Path(__file__).resolve().parents[2]
ODOMETRY = "nav_msgs/msg/Odometry"
TIMEOUT_S = 60  # reached only when a test fails


def until(condition, what="the condition"):
    deadline = time.monotonic() + TIMEOUT_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Timed out waiting for {what}.")
        time.sleep(0.05)
    return value


def pose_of(message):
    values = read_message(message).values
    return Pose(values[:3], values[3:])


def records(recording, hand="/hand", eye="/eye", offset_s=0.0):
    return list(merged(records_of(hand, recording.hand), records_of(eye, recording.eye, offset_s)))


def on_tf(trajectory, topic="/tf"):
    return [record._replace(type=TF_TYPE) for record in records_of(topic, trajectory)]


def rebuilt(records, build):
    """Replace each record with the message that `build` makes of its sample, and fill in the header."""
    from handeye_ros.node.messages import as_time

    for topic, _, received_s, (sample,) in records:
        message = build(sample)
        message.header.stamp, message.header.frame_id = as_time(sample.stamp), sample.parent
        yield Message(topic, "", received_s, message, None)


def calibrator_with(recording):
    calibrator = Calibrator()
    for record in records(recording):
        stamp, parent, child, values = record.samples[0]
        calibrator.add_pose(record.topic[1:], stamp, values, parent, child)
    return calibrator


class Process:
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def says(self, text):
        until(lambda: text in self.output or self.popen.poll() is not None, repr(text))
        assert text in self.output

    def wait(self):
        return self.popen.wait(TIMEOUT_S)

    def stop(self, number=signal.SIGINT):
        """Signal the whole process group, as a terminal does."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, number)
        return self.wait()

    def close(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.stop()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, signal.SIGKILL)
        print(f"--- {self.popen.args}\n{self.output}")


class Robot:
    """Everything around the node under test."""

    def __init__(self, folder):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor

        self.folder, self.processes, self.publishers, self.diagnostics = folder, [], {}, {}
        self._clients, self._pictures = {}, None
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.node = rclpy.create_node("robot", context=self.context)
        self.driver = rclpy.create_node("driver", context=self.context)  # not spun, so publishers go at once
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 100)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.1)

    def _note(self, array):
        self.diagnostics.update({status.name: status for status in array.status})

    def close(self):
        for process in self.processes:
            process.close()
        self._closing = True
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self.driver.destroy_node()
        self.context.shutdown()

    def run(self, *command):
        self.processes.append(Process(command, self.folder / f"process{len(self.processes)}.log"))
        return self.processes[-1]

    def run_in(self, install, *command):
        """Run a command with a workspace sourced."""
        return self.run("bash", "-c", '. "$0" && exec "$@"', install / "local_setup.bash", *command)

    def start(self, parameters=None, *args, entry="main"):
        words = [word for name, value in (parameters or {}).items() for word in ("-p", f"{name}:={value}")]
        program = ("-m", "handeye_ros.node")
        if entry != "main":
            program = ("-c", f"from handeye_ros.node.main import {entry}; raise SystemExit({entry}())")
        return self.run(sys.executable, *program, "--ros-args", *words, *args)

    def advertise(self, topics=None, *, reliable=True):
        """Create a publisher for each topic and type, and wait for its subscriber."""
        from rclpy.qos import QoSProfile, ReliabilityPolicy

        from handeye_ros.node.messages import message_class

        qos = QoSProfile(depth=2000, reliability=ReliabilityPolicy["RELIABLE" if reliable else "BEST_EFFORT"])
        topics = topics or {"/hand": ODOMETRY, "/eye": ODOMETRY}
        for topic, kind in topics.items():
            self.publishers[topic] = self.driver.create_publisher(message_class(kind), topic, qos)
        for topic in topics:
            until(self.publishers[topic].get_subscription_count, f"a subscriber of {topic}")

    def play(self, records, rate=20, *, confirm=True):
        """`confirm` waits for the subscribers' receipts, which can take seconds."""
        from rclpy.duration import Duration

        from handeye_ros.node.messages import as_message

        for record in paced(records, rate):
            if not isinstance(record, float):
                publisher = self.publishers[record.topic]
                if isinstance(record, Message):
                    publisher.publish(record.message)
                elif record.type == TF_TYPE:
                    publisher.publish(publisher.msg_type(transforms=list(map(as_message, record.samples))))
                else:
                    publisher.publish(as_message(record.samples[0], publisher.msg_type))
        for publisher in self.publishers.values() if confirm else ():
            publisher.wait_for_all_acked(Duration(seconds=10))

    def request(self, kind, service, request):
        client = next((client for client in self.node.clients if client.srv_name == service), None)
        client = client or self.node.create_client(kind, service)
        assert client.wait_for_service(TIMEOUT_S), f"nobody offers {service}"
        future = client.call_async(request)
        until(future.done, service)
        return future.result()

    def call(self, service, node="/handeye"):
        from std_srvs.srv import Trigger

        return self.request(Trigger, f"{node}/{service}", Trigger.Request())

    def calibrate(self, node="/handeye"):
        from handeye_ros.node.client import CalibrationClient

        if node not in self._clients:
            self._clients[node] = CalibrationClient(self.node, node)
        return self._clients[node].calibrate(TIMEOUT_S)

    def set(self, name, value):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.request(SetParameters, "/handeye/set_parameters", request).results[0]

    def listen(self, kind, topic, qos=10):
        """Return a list that fills with the topic's messages."""
        from handeye_ros.node.messages import message_class

        messages = []
        self.node.create_subscription(message_class(kind), topic, messages.append, qos)
        return messages

    def latched(self, kind, topic):
        from handeye_ros.node.messages import LATCHED

        return self.listen(kind, topic, LATCHED)

    def transforms(self):
        return self.latched("geometry_msgs/msg/TransformStamped", "/handeye/transform")

    def picture(self, needed):
        """Wait for markers that include the namespace `needed`, and return them by namespace."""
        if self._pictures is None:
            self._pictures = self.listen("visualization_msgs/msg/MarkerArray", "/handeye/markers")
        until(lambda: self._pictures and needed in [m.ns for m in self._pictures[-1].markers], needed)
        clear, *markers = self._pictures[-1].markers
        assert clear.action == clear.DELETEALL and len({m.id for m in (clear, *markers)}) == len(markers) + 1
        return {ns: [m for m in markers if m.ns == ns] for ns in {m.ns for m in markers}}

    def status(self, name, text="", node="handeye"):
        """Wait for a diagnostic whose message holds `text`."""

        def found():
            status = self.diagnostics.get(f"{node}: {name}")
            return status if status and text in status.message else None

        return until(found, f"{text!r} in the {name} diagnostic")

    def values(self, name, node="handeye"):
        return {item.key: item.value for item in self.status(name, node=node).values}

    def received(self, hand, eye):
        """Wait until the node has that many poses."""

        def counts():
            return [int(self.values("input")[f"received.{stream}"]) for stream in ("hand", "eye")]

        until(lambda: counts() == [hand, eye], f"{hand} and {eye} poses")

    def listen_to_tf(self):
        """Return the buffer of a new, ordinary TF listener."""
        from tf2_ros import Buffer, TransformListener

        buffer = Buffer()
        buffer.listener = TransformListener(buffer, self.node)
        return buffer

    def send_static(self, *links):
        """Broadcast each (parent, child, pose) as one more driver or URDF would."""
        from tf2_ros import StaticTransformBroadcaster

        from handeye_ros.node.messages import as_message, as_sample

        broadcaster = StaticTransformBroadcaster(self.node)
        broadcaster.sendTransform([as_message(as_sample(0, *link)) for link in links])


def look_up(buffer, parent, child):
    from rclpy.time import Time

    until(lambda: buffer.can_transform(parent, child, Time()), f"{parent} -> {child} on TF")
    return pose_of(buffer.lookup_transform(parent, child, Time()))


def parents(buffer):
    import yaml

    return {
        frame: entry["parent"] for frame, entry in (yaml.safe_load(buffer.all_frames_as_yaml()) or {}).items()
    }
