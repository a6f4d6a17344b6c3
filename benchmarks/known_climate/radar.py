"""The annual maxima of the synthetic rain, beside those of real radar.

Run `python -m benchmarks.known_climate.radar`.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.fit_speed import RADAR_MAXIMA
from benchmarks.known_climate.floods import mean_years
from ffa.synthetic.storms import UNIT_MM, Climate

DURATIONS_H = (1, 2, 6, 24, 72)
DISTANCES = (2, 5, 10, 20, 40, 80)
"""In cells, which are 1 km wide in the synthetic rain and about 0.95 km in the radar."""
YEARS = 500
_WIDTH = 128


def radar_maxima(duration_h: int, folder: Path = RADAR_MAXIMA) -> np.ndarray:
    """RADKLIM's, in mm by `[year, row, col]`."""
    with xr.open_dataset(next(folder.glob(f"{duration_h:02}h_*.nc"))) as dataset:
        return dataset["rainfall_amount"].values.astype(np.float64)


def synthetic_maxima(n_years: int, seed: int) -> tuple[dict[int, np.ndarray], float, float]:
    """Along one row: maxima like the radar's by duration, the share of wet hours, and mm a year."""
    climate = Climate(seed, (1, _WIDTH))
    maxima = {duration: np.empty((n_years, 1, _WIDTH)) for duration in DURATIONS_H}
    wet = total_mm = 0.0
    for year, (start, stop) in enumerate(mean_years(0, n_years).tolist()):
        batches = climate.read(start, stop - start, slice(0, 1), slice(0, _WIDTH))
        units = np.concatenate([maps for _, maps in batches])
        sums = np.cumsum(units, axis=0, dtype=np.int32)
        for duration, found in maxima.items():
            found[year] = UNIT_MM * (sums[duration:] - sums[:-duration]).max(axis=0)
        wet += np.count_nonzero(units) / units.size
        total_mm += UNIT_MM * sums[-1].mean()
    return maxima, wet / n_years, total_mm / n_years


def describe(maxima: np.ndarray) -> np.ndarray:
    """The mean, L-CV and L-skewness over all cells, then the rank correlation at each distance."""
    n = len(maxima)
    rank = np.arange(n)[:, None, None]
    weights = (1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2)))
    b0, b1, b2 = ((np.sort(maxima, axis=0) * weight).mean() for weight in weights)
    spread = 2 * b1 - b0
    ranks = maxima.argsort(axis=0).argsort(axis=0) - (n - 1) / 2
    correlations = [(ranks[..., d:] * ranks[..., :-d]).mean() / ranks.var() for d in DISTANCES]
    return np.array([b0, spread / b0, (6 * b2 - 6 * b1 + b0) / spread, *correlations])


def main() -> None:
    """Print the comparison as a Markdown table."""
    maxima, wet, total_mm = synthetic_maxima(YEARS, seed=0)
    print(f"Synthetic: {100 * wet:.1f} % wet hours, {total_mm:.0f} mm a year.")
    print("Each cell gives the synthetic value, then the radar's.\n")
    heads = ["Duration", "Mean, mm", "L-CV", "L-skewness", *(f"r, {d} km" for d in DISTANCES)]
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for duration, synthetic in maxima.items():
        pairs = zip(describe(synthetic), describe(radar_maxima(duration)), strict=True)
        cells = [
            ", ".join(f"{value:.{2 if at else 1}f}" for value in pair)
            for at, pair in enumerate(pairs)
        ]
        print(f"| {duration} h | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
