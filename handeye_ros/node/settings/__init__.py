"""What the nodes can be told. Only `declared` needs ROS."""

from handeye_ros.node.settings.groups import READ_ONLY, NodeSettings, PublisherSettings
from handeye_ros.node.settings.values import UNSET, parameters, with_parameters

__all__ = ["READ_ONLY", "UNSET", "NodeSettings", "PublisherSettings", "parameters", "with_parameters"]
