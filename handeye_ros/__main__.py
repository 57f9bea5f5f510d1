"""`python -m handeye_ros` is the `handeye` command."""

import sys

from handeye_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
