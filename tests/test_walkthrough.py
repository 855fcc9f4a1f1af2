"""The example network, and the commands of docs/campaign.md."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_generator_reproduces_the_example():
    script = ROOT / "examples/make_friends.py"
    made = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert made.stdout == (ROOT / "examples/friends.csv").read_text()
