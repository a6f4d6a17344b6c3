"""The stage that gathers a block of catchments' peaks, and fits their three samples."""

from dataclasses import fields

import numpy as np

from ffa.engine.records import Outcome, Record
from ffa.engine.stages import Done, Unit
from ffa.hydro.neighbours import NONE
from ffa.hydro.routing import M3_PER_MM_KM2
from ffa.io.clock import Clock
from ffa.stats.fit import Fits, fit_samples
from ffa.stats.seeds import site_seeds
from ffa.stats.skill import quantile_skill
from ffa.studies.settings import Fitting

SAMPLES = ("local", "neighbours", "pooled")


def blocks(done: Done, n_years: int, fitting: Fitting, clock: Clock) -> list[Unit]:
    """A block reads the years of just those tiles that hold its catchments or their neighbours."""
    (pairing,) = done["neighbours"]
    layout = pairing.summary()
    shared = {"pairing": pairing, "fitting": fitting.fitting(), "step_s": clock.step_s}
    units = []
    for block, tiles in enumerate(layout["block_tiles"]):
        first = block * layout["block_size"]
        years = [
            [done["peaks"][year * layout["tiles"] + t] for t in tiles] for year in range(n_years)
        ]
        units.append(
            Unit(
                f"from catchment {first + 1}",
                shared | {"block": block, "first": first, "years": years},
            )
        )
    return units


def fit_block(
    pairing: Record,
    block: int,
    first: int,
    years: list[list[Record]],
    fitting: Fitting,
    step_s: int,
) -> Outcome:
    """The peaks, and fits by `[catchment, domain, sample]`."""
    described = pairing.load(f"block{block}")
    peaks = _gather(described["neighbour"], f"block{block}", first, years)
    seeds = site_seeds(fitting.seed, range(first + 1, first + 1 + len(described["area_km2"])))
    fitted = fit_three_samples(peaks["peak_m3_s"], peaks["moved_m3_s"], fitting, seeds)
    # No routing can give more than the heaviest rain on record, falling everywhere without loss.
    heaviest_mm = peaks.pop("heaviest_mm")
    rain_m3_s = heaviest_mm * described["area_km2"] * M3_PER_MM_KM2 / step_s
    return Outcome(described | peaks | fitted | {"rain_m3_s": rain_m3_s})


def fit_three_samples(
    own: np.ndarray, moved: np.ndarray, fitting: Fitting, seeds: np.ndarray
) -> dict[str, np.ndarray]:
    """Fit `own[catchment, year]`, `moved[catchment, domain, neighbour, year]`, and both together."""

    def fit(values: np.ndarray) -> Fits:
        return fit_samples(values, seeds=seeds, leave_out=True, **fitting.fit_options())

    local = fit(own[..., None])
    by_domain = []
    for domain in np.moveaxis(moved, (1, 2), (0, 3)):
        by_domain.append(
            [local, fit(domain), fit(np.concatenate([own[..., None], domain], axis=2))]
        )

    def stacked(name: str) -> np.ndarray:
        return np.stack(
            [np.stack([getattr(f, name) for f in row], axis=1) for row in by_domain], axis=1
        )

    def skill(levels: np.ndarray) -> np.ndarray:
        assert local.left_out_level is not None
        scores = np.zeros((*levels.shape[:3], levels.shape[-1]))
        for domain, sample in np.ndindex(levels.shape[1:3]):
            against = local.left_out_level if sample == 0 else levels[:, domain, sample]
            periods = np.array(fitting.return_periods)
            scores[:, domain, sample] = quantile_skill(own, against, local.left_out_level, periods)
        return scores

    arrays = {f.name: stacked(f.name) for f in fields(Fits) if getattr(local, f.name) is not None}
    arrays["quantile_skill"] = skill(arrays["return_level"][..., None, :])
    arrays["quantile_skill_held_out"] = skill(arrays.pop("left_out_level"))
    return arrays


def _gather(
    neighbour: np.ndarray, part: str, first: int, years: list[list[Record]]
) -> dict[str, np.ndarray]:
    n, by_pair = len(neighbour), (*neighbour.shape, len(years))
    peaks: dict[str, np.ndarray] = {
        "peak_m3_s": np.full((n, len(years)), np.nan, np.float32),
        "peak_bin": np.zeros((n, len(years)), np.int64),
        "rain_mm": np.full((n, len(years)), np.nan, np.float32),
        "heaviest_mm": np.zeros(n),
        "moved_m3_s": np.full(by_pair, np.nan, np.float32),
        "moved_bin": np.zeros(by_pair, np.int64),
        "moved_rain_mm": np.full(by_pair, np.nan, np.float32),
        "shift": np.zeros((*by_pair, 2), np.int16),
    }
    wanted = ((first + np.arange(n))[:, None, None] << 32) + neighbour
    for year, tiles in enumerate(years):
        for parts in (tile.load(part) for tile in tiles):
            if "annual" in parts:
                found = parts["annual"]
                rows = found["catchment"] - first
                for name in ("peak_m3_s", "peak_bin", "rain_mm"):
                    peaks[name][rows, year] = found[name]
                peaks["heaviest_mm"][rows] = np.fmax(
                    peaks["heaviest_mm"][rows], found["heaviest_mm"]
                )
            if "moved" in parts:
                found = parts["moved"]
                pairs = (found["target"] << 32) + found["source"]
                at = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
                is_here = (pairs[at] == wanted) & (neighbour != NONE)
                for name in ("moved_m3_s", "moved_bin", "moved_rain_mm", "shift"):
                    peaks[name][:, :, :, year][is_here] = found[name][at[is_here]]
    return peaks
