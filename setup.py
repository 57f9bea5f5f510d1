from glob import glob

from setuptools import find_packages, setup

NAME = "handeye_ros"

setup(
    name=NAME,
    version="0.1.0",
    description="Hand-eye calibration of cameras, IMUs and rigs: a ROS 2 node, a command and a library.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.report": ["*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", sorted(glob("launch/*.launch.py"))),
        (f"share/{NAME}/config", sorted(glob("config/*.yaml") + glob("config/*.rviz"))),
    ],
    install_requires=["numpy>=1.21", "scipy>=1.8", "pymap3d", "PyYAML", "rich", "rosbags>=0.11.9"],
    extras_require={
        # rclpy and its messages as wheels, for Linux x86-64 without a ROS installation.
        "ros": [
            "ros-rclpy[fastrtps]",
            "ros-diagnostic-msgs",
            "ros-geometry-msgs",
            "ros-nav-msgs",
            "ros-sensor-msgs",
            "ros-std-srvs",
            "ros-visualization-msgs",
        ],
        "images": ["opencv-python-headless>=4.5"],
        "test": ["hypothesis", "pytest", "selenium"],
        "benchmarks": ["kinhec", "matplotlib", "opencv-python-headless"],
    },
    entry_points={
        "console_scripts": [
            f"handeye = {NAME}.cli.main:main",
            f"handeye_node = {NAME}.node.main:main",
            f"handeye_publisher = {NAME}.node.main:publisher_main",
        ]
    },
    zip_safe=False,
)
