"""The ROS 2 nodes. Modules that decide something import no ROS; the rest are adapters around them."""
