import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def outside():
    """Find a file that is not ours to redistribute, or skip the test."""

    def find(name):
        folder = os.environ.get("RMPP_DATA_DIR")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"needs {name}: set RMPP_DATA_DIR to the folder of outside data")
        return Path(folder) / name

    return find
