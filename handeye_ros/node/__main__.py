"""`python -m handeye_ros.node`."""

import sys

from handeye_ros.node.main import main

if __name__ == "__main__":
    sys.exit(main())
