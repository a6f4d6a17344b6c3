"""Terrain of 4,000 x 4,000 cells by tiles, against the same in one piece."""

import tempfile

import numpy as np

from benchmarks.regions import CELL_M, SEED, SMALL
from ffa.synthetic.terrain import synthetic_terrain, write_terrain
from tests.tiling import network_of

CELLS = 4000


def main() -> None:
    """In whole metres and with noise, as SRTM is, so that there are hollows and flats."""
    noise_m = np.random.default_rng(SEED).normal(0, 2, (CELLS, CELLS))
    heights_m = (synthetic_terrain(CELLS, CELLS, CELL_M, SEED) + noise_m).round().astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        write_terrain(f"{folder}/dem.tif", heights_m, CELL_M, 0)
        study = SMALL.study(None, "unused", terrain=f"{folder}/dem.tif", output=folder)
        whole, tiled = network_of(study), network_of(study, side=CELLS // 3 + 1)
    print(
        f"Catchments: {len(whole['area_km2']):,} in one piece, {len(tiled['area_km2']):,} from nine tiles."
    )
    for name, values in whole.items():
        is_same = tiled[name].shape == values.shape and np.allclose(tiled[name], values, 1e-6, 0)
        print(f"  {name}: {'the same' if is_same else 'DIFFERENT'}")


if __name__ == "__main__":
    main()
