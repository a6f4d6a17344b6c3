"""The return levels of each set and each selection, with their status and flags."""

import numpy as np
import xarray as xr

from ffa.hydro.hbv.model import groups
from ffa.stats.downsizing import vocabulary as words
from ffa.stats.downsizing.levels import SHARES, empirical_levels, is_within
from ffa.studies.continuous.settings import Settings
from ffa.studies.continuous.simulation import Ensemble, pooled
from ffa.studies.variables import (
    DISCHARGE,
    variable,
)

SET = "parameter_set"
_DIMS = ("return_period", "selection", "band")
_CURVE_POINTS = 120


def level_variables(
    study: Settings, ensemble: Ensemble, downsized: dict[str, np.ndarray], caveats: dict[str, bool]
) -> dict[str, xr.Variable]:
    """`caveats` are flags of every level."""
    periods, n_years = np.array(study.return_periods, float), int(downsized["n_years"])
    status = np.where(is_within(periods, n_years), words.OK, words.BEYOND_SIMULATION)
    status = np.where(n_years < study.min_years, words.TOO_SHORT, status)
    curve = np.geomspace(1.01, max(n_years, 2), _CURVE_POINTS)
    maxima = (pooled(ensemble.peaks(group)) for group in groups(ensemble.n_sets))
    both = np.concatenate([empirical_levels(some, np.append(periods, curve)) for some in maxima])
    by_set, curves = (
        np.where(status == words.OK, both[:, : len(periods)], np.nan),
        both[:, len(periods) :],
    )
    full = np.quantile(by_set, SHARES, axis=0)
    levels = np.concatenate([by_set[downsized["chosen"]], full[None]]).transpose(2, 0, 1)
    is_unlike = 100 * np.abs(levels - levels[:, -1:]) > words.UNLIKE_PERCENT * levels[:, -1:]
    raised = caveats | {
        "few_exceedances": (n_years < words.FEW_EXCEEDANCES * periods)[:, None, None],
        "few_sets": ensemble.n_sets < words.FEW_SETS,
        "band_out_of_order": (np.diff(levels) < 0).any(axis=2, keepdims=True),
        "unlike_ensemble": is_unlike.any(axis=2, keepdims=True),
    }
    flags = sum(words.BITS[name] * np.isfinite(levels) * holds for name, holds in raised.items())
    level = variable(_DIMS, levels, DISCHARGE, "flood, as the mean flow of one step")
    level.attrs |= {"comment": words.BAND_MEANING, "ancillary_variables": "status flags"}
    return _verdicts(np.broadcast_to(status[:, None, None], levels.shape), np.asarray(flags)) | {
        "return_level": level,
        "n_years": variable((), np.int32(n_years), "1", "simulated years of each set"),
        "set_return_level": variable((SET, "return_period"), by_set, DISCHARGE, "level of one set"),
        "set_curve": variable(
            (SET, "curve_period"), curves, DISCHARGE, "frequency curve of one set"
        ),
        "curve_period": variable(("curve_period",), curve, "year", "return period, finely spaced"),
    }


def _verdicts(status: np.ndarray, flags: np.ndarray) -> dict[str, xr.Variable]:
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
        "status": xr.Variable(_DIMS, status.astype(np.int8), status_attrs),
        "flags": xr.Variable(_DIMS, flags.astype(np.uint8), flag_attrs),
    }
