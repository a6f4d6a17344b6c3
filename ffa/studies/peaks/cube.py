"""The cube of a peaks study."""

import json

import numpy as np
import xarray as xr

from ffa.arrays.gev import fit_variables
from ffa.engine.records import Record
from ffa.hydro.daily_events import DEFINITIONS
from ffa.io.cf import crs_variable
from ffa.io.grid import LONLAT
from ffa.stats.fit import Fits
from ffa.stats.nested_bootstrap import ERROR_QUANTILES, SAMPLES
from ffa.stats.peak_status import BITS, METHODS, SEASONS, STATUSES
from ffa.studies.peaks.gauges import SAME_FLOOD_DAYS
from ffa.studies.plans import Draft
from ffa.studies.variables import (
    DISCHARGE,
    label_coordinate,
    lonlat_coordinates,
    period_coordinate,
    site_coordinate,
    variable,
)
from ffa.studies.years import year_coordinates

_SITE = ("site",)
_SEASON = ("site", "season")
_FIT = ("site", "season", "method")
_PERIOD = "return_period"


def draft(
    compared: Record,
    fits: list[Record],
    nested: list[Record],
    sites: list[str],
    columns: dict[str, np.ndarray],
    years: list[int],
    start_month: int,
    methods: list[str],
    return_periods: list[float],
) -> Draft:
    """The cube, in one block: it takes about 25 kB a site."""
    blocks = [record.load() for record in fits]
    found = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    coords = year_coordinates([("", year) for year in years]) | {
        "site": site_coordinate(sites),
        "season": label_coordinate(
            "season", SEASONS, "season; mixed is the larger of summer and winter"
        ),
        "method": label_coordinate("method", METHODS, "correction of the daily means"),
        "event_definition": label_coordinate("event_definition", DEFINITIONS, "what an event is"),
        _PERIOD: period_coordinate(return_periods),
    }
    coords["year"].attrs["year_start_month"] = start_month
    if {"lon", "lat"} <= set(columns):
        coords |= lonlat_coordinates(_SITE, columns["lon"], columns["lat"])
        coords["crs"] = crs_variable(LONLAT)
    variables = _estimates(found) | _observed(found) | _hydrographs(found)
    variables["slope_ratio"] = variable(
        _SITE,
        columns["slope_ratio"],
        "1",
        "mean annual flood of daily means over that by Chen's formula",
    )
    if "area_km2" in columns:
        variables["area_km2"] = variable(_SITE, columns["area_km2"], "km2", "catchment area")
    if nested:
        variables |= _bootstrap([record.load() for record in nested])
        coords["sample"] = label_coordinate("sample", SAMPLES, "sample of the nested bootstrap")
        coords["quantile"] = variable(("quantile",), np.array(ERROR_QUANTILES), "1", "quantile")
    summary = compared.summary()
    attrs = {"long_name": "the set of coefficients, in the attribute json", "units": "1"}
    attrs |= {"json": summary["set"], "trials": json.dumps(summary["trials"])}
    whole = xr.Dataset({"coefficients": xr.Variable((), np.int8(0), attrs)})
    return Draft(
        [xr.Dataset(variables, coords).sel({"method": methods})], "site", len(sites), whole, []
    )


def _estimates(found: dict[str, np.ndarray]) -> dict[str, xr.Variable]:
    values, status = np.moveaxis(found["values"], 1, 0), found["status"]
    location, scale, shape, zero_share = np.moveaxis(found["fits"], -1, 0)
    n_years = np.broadcast_to(found["n_years"][..., None].astype(np.int32), status.shape)
    fits = Fits(
        location, scale, shape, zero_share, n_years, status, found["flags"], *values[..., 1:]
    )
    variables = fit_variables(fits, _FIT, DISCHARGE)
    variables["status"].attrs |= {
        "flag_values": np.arange(len(STATUSES), dtype=np.int8),
        "flag_meanings": " ".join(STATUSES),
    }
    variables["flags"].attrs |= {
        "flag_masks": np.array(list(BITS.values()), np.uint16),
        "flag_meanings": " ".join(BITS),
    }
    mean, lower, upper = values[..., 0]
    statistic, p_value = np.moveaxis(found["cramer_von_mises"], 1, 0)
    return variables | {
        "mean_annual_flood": variable(_FIT, mean, DISCHARGE, "mean of the annual maxima"),
        "mean_annual_flood_lower": variable(_FIT, lower, DISCHARGE, "lower end of its interval"),
        "mean_annual_flood_upper": variable(_FIT, upper, DISCHARGE, "upper end of its interval"),
        "annual_maximum": variable(
            (*_FIT, "year"),
            found["samples"],
            DISCHARGE,
            "largest flow, by daily, slope or pv_event",
        ),
        "peak_volume_ratio": variable(
            (*_SEASON, "event_definition", "year"), found["pv"], "d-1", "p/V of the daily maximum"
        ),
        "events_used": xr.Variable(_SITE, found["definition"], {"long_name": "event definition"}),
        "cramer_von_mises": variable(_FIT, statistic, "1", "Cramer-von Mises statistic of the fit"),
        "cramer_von_mises_p": variable(_FIT, p_value, "1", "its p-value, for fitted parameters"),
    }


def _observed(found: dict[str, np.ndarray]) -> dict[str, xr.Variable]:
    observed, error, (season, apart) = found["observed"], found["error"], found["timing"].T
    against = "against the observed one, in the years that have both"
    share = "share of years whose daily and instantaneous maxima are"
    return {
        "observed_peak": variable(
            (*_SEASON, "year"), found["observed_samples"], DISCHARGE, "largest observed peak"
        ),
        "observed_mean_annual_flood": variable(
            _SEASON, observed[..., 0], DISCHARGE, "mean of the observed peaks"
        ),
        "observed_return_level": variable(
            (*_SEASON, _PERIOD), observed[..., 1:], DISCHARGE, "level of the observed peaks' GEV"
        ),
        "observed_cramer_von_mises_p": variable(
            _SEASON, found["observed_p"], "1", "p-value of the observed peaks' GEV"
        ),
        "mean_annual_flood_error": variable(
            _FIT, error[..., 0], "%", f"mean annual flood {against}"
        ),
        "return_level_error": variable((*_FIT, _PERIOD), error[..., 1:], "%", f"level {against}"),
        "in_fit": variable(
            _SITE,
            found["in_fit"].astype(np.int8),
            "1",
            "1 if the site is in the stored set's fit; its own values come from a fit without it",
        ),
        "other_season_share": variable(_SITE, season, "1", f"{share} in different seasons"),
        "other_flood_share": variable(
            _SITE, apart, "1", f"{share} over {SAME_FLOOD_DAYS} days apart"
        ),
    }


def _hydrographs(found: dict[str, np.ndarray]) -> dict[str, xr.Variable]:
    day, flow, base, event = np.moveaxis(found["hydrograph"], 1, 0)
    dims, start = ("site", "day"), day[:, 0].astype(np.int64).astype("datetime64[D]").astype(str)
    return {
        "hydrograph_start": xr.Variable(_SITE, start, {"long_name": "date of day 0"}),
        "hydrograph_flow": variable(dims, flow, DISCHARGE, "daily mean around the largest flood"),
        "hydrograph_baseflow": variable(dims, base, DISCHARGE, "baseflow"),
        "hydrograph_event": variable(dims, event, "1", "day on which this day's event peaks"),
    }


def _bootstrap(periods: list[dict[str, np.ndarray]]) -> dict[str, xr.Variable]:
    found = {name: np.stack([each[name] for each in periods], axis=-1) for name in periods[0]}
    dims = ("site", "sample", _PERIOD)
    return {
        "bootstrap_lower": variable(dims, found["lower"], DISCHARGE, "lower percentile"),
        "bootstrap_upper": variable(dims, found["upper"], DISCHARGE, "upper percentile"),
        "bootstrap_width": variable(dims, found["width"], "1", "interval over median"),
        "bootstrap_gauges_width": variable(
            ("site", _PERIOD), found["gauges_width"], "1", "mean width from resampled gauges alone"
        ),
        "bootstrap_error": variable(
            ("site", "sample", "quantile", _PERIOD),
            found["error_percent"],
            "%",
            "error against the observed level of the same resample",
        ),
        "bootstrap_overlap": variable(
            dims, found["overlap_percent"], "%", "overlap with the observed level's interval"
        ),
    }
