"""`make bench`: each speed benchmark in turn, in a process of its own. Run nothing beside it."""

import subprocess
import sys

from engine.state import book

USUAL = "throughput matching fanout latency takeover connections restart stalls"

print(f"Python {sys.version.split()[0]},", "pure" if book.__file__.endswith(".py") else "compiled")
for name in sys.argv[1:] or USUAL.split():
    sys.stdout.flush()
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=True)
