import sys
from pathlib import Path

import pytest
from hypothesis import settings

# For the helpers here and in benchmarks/. The pytest of Humble has no `pythonpath` setting.
sys.path[:0] = [str(Path(__file__).resolve().parents[level]) for level in (1, 0)]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which lies beside the checkout and is not part of it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public recordings are not at ../shared/data")
    return folder
