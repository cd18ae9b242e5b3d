import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def run_python():
    """Runs code in a fresh interpreter, which must not hang, and returns the finished process."""

    def run(code, prefix=(), check=True, **environment):
        command = [*prefix, sys.executable, "-c", textwrap.dedent(code)]
        done = subprocess.run(
            command,
            env={**os.environ, **environment},
            cwd=Path(__file__).parent,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done

    return run
