"""Prints the path of a Python that is new enough for the peers."""

import shutil
import subprocess
import sys
from pathlib import Path

NAMES = ["python3.12", "python3.13", "python3.14"]
found = [
    sys.executable,
    *map(shutil.which, NAMES),
    *sorted(Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python")),
]
for python in filter(None, found):
    test = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
    if subprocess.run(test, capture_output=True, check=False).returncode == 0:
        print(python)
        break
else:
    sys.exit("The peers need Python 3.12 or later. Name one: make bench PEER_PYTHON=...")
