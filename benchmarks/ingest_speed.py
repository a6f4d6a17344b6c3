"""Ingesting gzipped RADOLAN binaries on one worker, against only decompressing them."""

import gzip
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.regions import SEED
from ffa.engine.runner import Runner
from ffa.io.catalog import read_catalog
from ffa.io.rain.opening import open_record
from ffa.io.sources import RainSource
from ffa.studies.ingest import ingest
from ffa.synthetic.storms import CLOCK, Climate
from tests.worlds import radolan_file

HOURS = 1024
_NO_DATA = 0x2000 | 2500


def measure() -> dict[str, float]:
    """Synthetic rain of six summer weeks, with no data in the grid's corners, as with real radar."""
    unseen = np.hypot(*(np.indices((900, 900)) - 449.5)) > 455
    whole = slice(0, 900)
    with tempfile.TemporaryDirectory() as folder, Runner(workers=1) as runner:
        for offset, maps in Climate(SEED, (900, 900)).read(
            CLOCK.first_step(2001, 6), HOURS, whole, whole
        ):
            for hour, words in enumerate(np.where(unseen, _NO_DATA, maps), offset):
                content = radolan_file(words, datetime(2001, 6, 1, 0, 50) + timedelta(hours=hour))
                Path(folder, f"rw-{hour:04d}.gz").write_bytes(gzip.compress(content, 6))
        for archive, pattern in (("warm-up", "rw-000*.gz"), ("archive", "rw-*.gz")):
            started = time.perf_counter()
            rain = open_record(RainSource.model_validate(f"{folder}/{pattern}"))
            ingest(rain, read_catalog(f"{folder}/{archive}", "archive"), runner)
            ingest_s = time.perf_counter() - started
        started = time.perf_counter()
        for path in Path(folder).glob("*.gz"):
            gzip.decompress(path.read_bytes())
        gunzip_s = time.perf_counter() - started
    return {
        "ingest_over_gunzip": ingest_s / gunzip_s,
        "ingest_ms_per_file": 1000 * ingest_s / HOURS,
    }
