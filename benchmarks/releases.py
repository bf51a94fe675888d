"""This checkout against another, on the standard workloads: ``releases.py OTHER/.venv/bin/python``.

The two take turns, each in a process of its own. A ratio above 1 means that this one is faster.
"""

import argparse
import json
import subprocess
import sys
import tempfile

from devs.bench.timing import Spread, ratio

TIMING = """
import json
from devs.bench.timing import time_once
from devs.bench.workloads import COMPILED, PYTHON, SUITE, standard
costs = {
    f"{work.name}, {each.name}": min(time_once(each, work).cost for _ in range(3))
    for each in (PYTHON, COMPILED)
    for work in [standard(*row) for row in SUITE]
}
print(json.dumps(costs))
"""


def costs(python: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:  # so that neither imports the other's devs
        printed = subprocess.check_output([python, "-c", TIMING], cwd=folder)
    return dict(json.loads(printed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the full path of an interpreter that has the other devs")
    parser.add_argument("--rounds", type=int, default=5, help="timings of each")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    rounds = [(costs(options.python), costs(sys.executable)) for _ in range(options.rounds)]
    print(f"{'':36}{'its ns':>22}{'our ns':>22}{'speed over it':>20}")
    for name in rounds[0][0]:
        theirs, ours = ([1e9 * pair[side][name] for pair in rounds] for side in (0, 1))
        print(
            f"{name:36}{Spread.of(theirs)!s:>22}{Spread.of(ours)!s:>22}{ratio(theirs, ours)!s:>20}"
        )


if __name__ == "__main__":
    main()
