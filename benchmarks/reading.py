"""How long ``read_events`` takes for a log, against pandas making the same list of events.

Times are CPU seconds, the best of three. Each log has a time, a name, a count and a real number.
"""

import argparse
import random
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

from devs.blocks import read_events

START = datetime(2024, 3, 1)
FORMAT = "%d/%m/%Y %H:%M:%S"
# For each kind of log, how it spells a time in seconds, and the options that read it.
KINDS: dict[str, tuple[Callable[[int], str], dict[str, Any]]] = {
    "numbers": (lambda s: f"{s / 60:.2f}", {}),
    "ISO dates": (lambda s: str(START + timedelta(seconds=s)), {"unit": "minutes"}),
    "date_format": (
        lambda s: (START + timedelta(seconds=s)).strftime(FORMAT),
        {"unit": "minutes", "date_format": FORMAT},
    ),
    "clock times": (lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}", {"unit": "minutes"}),
}


def write_log(path: Path, kind: str, events: int) -> None:
    rng, spelled = random.Random(1), KINDS[kind][0]
    rows = (
        f"{spelled(3 * row)},{rng.choice(['Ada', 'Bo', 'Cy'])},{rng.randrange(500)},"
        f"{rng.expovariate(0.2):.2f}\n"
        for row in range(events)
    )
    path.write_text("time,agent,size,cost\n" + "".join(rows))


def with_pandas(path: Path, kind: str) -> list[tuple[float, Any]]:
    import pandas as pd

    frame = pd.read_csv(path)
    times: Any = frame.pop("time")
    if kind == "clock times":
        times = pd.to_timedelta(times) / pd.Timedelta(minutes=1)
    elif kind != "numbers":
        moments = pd.to_datetime(times, format=KINDS[kind][1].get("date_format"))
        times = (moments - moments.min().normalize()) / pd.Timedelta(minutes=1)
    return list(zip(times.tolist(), frame.to_dict("records"), strict=True))


def seconds(read: Callable[[], object]) -> float:
    start = process_time()
    read()
    return process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000, help="the rows of each log")
    events = parser.parse_args().events
    if events < 1:
        parser.error("--events must be 1 or more")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for kind, (_, options) in KINDS.items():
            write_log(path, kind, events)
            readers = partial(read_events, path, **options), partial(with_pandas, path, kind)
            if readers[0]() != readers[1]():
                raise SystemExit(f"{kind}: pandas gives other events")
            ours, peer = (min(seconds(read) for _ in range(3)) for read in readers)
            print(f"{kind:12} {ours:.2f} s, pandas {peer:.2f} s: {ours / peer:.1f} times as long")


if __name__ == "__main__":
    main()
