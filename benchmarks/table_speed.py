"""How the time to read a table grows with its rows: 10 times the rows may take 12 times as long.

python benchmarks/table_speed.py
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ffa.io.files import find_files
from ffa.io.tables import read_gauges

SITES = 20
REPEATS = 3


def _rain_mm(count: int) -> np.ndarray:
    return np.random.default_rng(0).gamma(0.3, 5, count).round(1)


def _hours(count: int) -> pd.DatetimeIndex:
    return pd.date_range("1950-01-01", periods=count, freq="h")


def _long(rows: int) -> str:
    hours = rows // SITES
    columns = {
        "site": np.repeat([f"{site:05}" for site in range(SITES)], hours),
        "time": np.tile(_hours(hours).astype(str), SITES),
        "value": _rain_mm(hours * SITES),
    }
    return pd.DataFrame(columns).to_csv(index=False)


def _wide(rows: int) -> str:
    """A tenth of the rows, since each holds many values."""
    hours = rows // 10
    frame = pd.DataFrame(_rain_mm(hours * SITES).reshape(hours, SITES), index=_hours(hours))
    return frame.add_prefix("G").to_csv(index_label="time")


def _spreadsheet(rows: int) -> str:
    """The slowest path: quotes, decimal commas and dates with the day first."""
    frame = pd.DataFrame({"Datum": _hours(rows), "Wert": _rain_mm(rows)})
    return frame.to_csv(index=False, sep=";", decimal=",", quoting=1, date_format="%d.%m.%Y %H:%M")


LAYOUTS: dict[str, Callable[[int], str]] = {
    "long": _long,
    "wide": _wide,
    "spreadsheet": _spreadsheet,
}


def _seconds(path: Path, text: str) -> float:
    """The least processor time of a few reads, which other work on the machine disturbs least."""
    path.write_text(text)
    files = find_files([str(path)])
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        read_gauges(files)
        times.append(time.process_time() - start)
    return min(times)


def measure(rows: int = 100_000) -> dict[str, float]:
    """Seconds for 10 times `rows` in each layout, their ratios to `rows`, and the worst ratio."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, write in LAYOUTS.items():
            small, large = (_seconds(Path(folder, "a.csv"), write(n)) for n in (rows, 10 * rows))
            figures[f"{name}_seconds"] = large
            figures[f"{name}_ratio"] = large / small
    return figures | {"ratio": max(figures[f"{name}_ratio"] for name in LAYOUTS)}


def main() -> None:
    """Print the figures."""
    for name, figure in measure().items():
        print(f"{name:20} {figure:6.2f}")


if __name__ == "__main__":
    main()
