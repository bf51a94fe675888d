"""A run that would never end, and the ways in which one rank can end it.

Usage: mpiexec -n 2 python endings.py WAY
"""

import os
import signal
import sys
import time

from devs import Atomic, Coupled
from devs.partition import SplitSimulator, _ranks

WAY = sys.argv[1]
RANK = int(os.environ["PMI_RANK"])


class Ticker(Atomic):
    def initialize(self):
        self.sigma = 1.0

    def internal(self):
        if self.now == 1 and RANK == 0:
            print("running", flush=True)
            time.sleep(1000 if WAY == "stuck" else 0)
        if self.now == 1000 and RANK == 1:
            if WAY in ("raises", "stuck"):
                raise ValueError("out of oranges")
            if WAY == "killed":
                os.kill(os.getpid(), signal.SIGKILL)


if WAY == "stuck":
    _ranks.GRACE = 0.2
if WAY == "all" or (WAY == "building" and RANK == 1):
    raise ValueError("out of oranges")
root = Coupled("root")
for name in "ab":
    root.add(Ticker(name))
sim = SplitSimulator(root, place=lambda child: "ab".index(child.name))
if WAY == "leaves" and RANK == 1:
    sys.exit()
sim.run()  # Nothing crosses, so the window has no end.
