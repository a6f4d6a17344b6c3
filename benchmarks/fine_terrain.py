"""The terrain stages on a synthetic DEM of 25 m: their time, and the most memory that they take."""

import tempfile
import time

from benchmarks.regions import SEED, SMALL, peak_gb
from ffa.synthetic.terrain import synthetic_terrain, write_terrain
from tests.tiling import network_of

CELL_M = 25.0
CELLS = 7200
"""Three tiles a side, so that the middle one has a full margin all around."""


def main() -> None:
    """In this process, tile after tile, as one worker would."""
    with tempfile.TemporaryDirectory() as folder:
        write_terrain(f"{folder}/dem.tif", synthetic_terrain(CELLS, CELLS, CELL_M, SEED), CELL_M, 0)
        study = SMALL.study(None, "unused", terrain=f"{folder}/dem.tif", output=folder)
        peak_gb()
        started = time.process_time()
        found = network_of(study, side=None)
    print(
        f"{len(found['area_km2']):,} catchments on {CELLS:,} x {CELLS:,} cells: "
        f"{time.process_time() - started:.0f} s of one core, and at most {peak_gb():.1f} GB."
    )


if __name__ == "__main__":
    main()
