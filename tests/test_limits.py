"""Each limit is refused under a cap on memory. The time it takes: tests/benchmarks/limits.py."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.benchmarks.limits import LIMITS


@pytest.mark.skipif(sys.platform != "linux", reason="the cap needs Linux")
def test_limits_are_refused_within_2_gb():
    command = [sys.executable, "-m", "tests.benchmarks.limits"]
    lines = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[1]).splitlines()
    for line, (_, _, phrase) in zip(lines, LIMITS, strict=True):
        assert phrase in line
