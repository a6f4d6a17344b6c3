"""The return levels of each selection, with their status and flags."""

import numpy as np
import xarray as xr

from ffa.stats.downsizing import vocabulary as words
from ffa.stats.downsizing.levels import SHARES, is_within
from ffa.studies.runoff.variables import DISCHARGE, variable

_DIMS = ("return_period", "selection", "band")


def statuses(periods: np.ndarray, n_years: int, min_years: int) -> np.ndarray:
    """For each return period."""
    within = np.where(is_within(periods, n_years), words.OK, words.BEYOND_SIMULATION)
    return np.where(n_years < min_years, words.TOO_SHORT, within).astype(np.int8)


def level_variables(
    by_set: np.ndarray,
    chosen: np.ndarray,
    periods: np.ndarray,
    status: np.ndarray,
    n_years: int,
    caveats: dict[str, bool],
) -> dict[str, xr.Variable]:
    """From `by_set[set, period]` and `chosen[method, band]`. `caveats` are flags of every level."""
    full = np.quantile(by_set, SHARES, axis=0)
    levels = np.concatenate([by_set[chosen], full[None]]).transpose(2, 0, 1)
    raised = caveats | {
        "few_exceedances": (n_years < words.FEW_EXCEEDANCES * periods)[:, None, None],
        "few_sets": len(by_set) < words.FEW_SETS,
        "band_out_of_order": (np.diff(levels) < 0).any(axis=2, keepdims=True),
        "unlike_ensemble": (
            100 * np.abs(levels - levels[:, -1:]) > words.UNLIKE_PERCENT * levels[:, -1:]
        ).any(axis=2, keepdims=True),
    }
    flags = sum(words.BITS[name] * np.isfinite(levels) * holds for name, holds in raised.items())
    level = variable(
        _DIMS, levels, DISCHARGE, "largest mean flow of a step, with this return period"
    )
    level.attrs |= {"comment": words.BAND_MEANING, "ancillary_variables": "status flags"}
    status_attrs = {
        "long_name": "whether there is a level",
        "units": "1",
        "flag_values": np.arange(len(words.STATUS_SENTENCES), dtype=np.int8),
        "flag_meanings": " ".join(words.STATUS_SENTENCES),
    }
    flag_attrs = {
        "long_name": "warnings about the level",
        "units": "1",
        "flag_masks": np.array(list(words.BITS.values()), np.uint8),
        "flag_meanings": " ".join(words.BITS),
    }
    return {
        "return_level": level,
        "status": xr.Variable(
            _DIMS, np.broadcast_to(status[:, None, None], levels.shape), status_attrs
        ),
        "flags": xr.Variable(_DIMS, np.asarray(flags, np.uint8), flag_attrs),
        "n_years": variable(
            (), np.int32(n_years), "1", "simulated years of each set, in all scenarios"
        ),
    }
