"""The stages that use the gauges as a network: leaving each out, ungauged places, thinning."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.io.errors import InputError, warn
from ffa.io.tables.names import listed
from ffa.stats.kriging import in_space_km
from ffa.stats.smev.density import thinned_errors
from ffa.stats.smev.fit import join_durations
from ffa.stats.smev.regional import (
    MIN_GAUGES,
    MIN_VARIOGRAM_GAUGES,
    Interpolation,
    Network,
    best_method,
)
from ffa.stats.smev.status import INTERPOLATIONS, OK, PARAMETERS, flag_bit
from ffa.studies.smev.places import Cells, Places, Points, blocks_of, sample
from ffa.studies.smev.settings import Settings

_SAME_PLACE_KM = 0.01
_ELEVATION_MISMATCH_M = 200
_WITH_ELEVATION = "kriging_elevation"


@dataclass(frozen=True)
class Weighting:
    """The keys that shape a network."""

    count: int
    power: float
    periods: np.ndarray

    def network(self, validated: Record, duration: int) -> tuple[Network, dict[str, np.ndarray]]:
        """That of a duration, and all that was stored with it."""
        part = validated.load(str(duration))
        arrays = part["places_km"], part["elevation_m"], part["parameters"]
        return Network(*arrays, self.count, self.power), part


def network_stages(study: Settings, gauges: Points, ungauged: Places | None) -> list[Stage]:
    """Check what can be checked before the fits, and list the stages that follow them."""
    is_placed = np.isfinite(gauges.lon + gauges.lat)
    _check_count(gauges.label, int(is_placed.sum()), "have a place", study.interpolation)
    weighting = Weighting(study.nearest_gauges, study.idw_power, np.array(study.return_periods))
    checking = {"gauges": gauges, "weighting": weighting, "durations_h": study.durations_h}
    checking |= {"asked": study.interpolation, "keep_failed": study.keep_failed}
    checking["knows_elevation"] = _knows_elevation(study, gauges, ungauged)
    stages = [Stage("validate", validate, lambda d: [Unit("all", checking | {"fits": d["fit"]})])]

    def place_units(done: Done) -> list[Unit]:
        assert ungauged is not None
        shared = {"validated": done["validate"][0], "weighting": weighting, "places": ungauged}
        shared |= {"confidence": study.confidence if study.intervals else None}
        shared |= {"far_km": study.far_km}
        return [Unit(f"from {b.start}", shared | {"block": b}) for b in blocks_of(ungauged)]

    def density_units(done: Done) -> list[Unit]:
        assert study.density is not None
        shared = {"validated": done["validate"][0], "weighting": weighting, "seed": study.seed}
        shared["draws"] = study.density.draws
        return [
            Unit(f"{km2:g} km2", shared | {"km2_per_gauge": km2})
            for km2 in sorted(set(study.density.km2_per_gauge))
        ]

    stages += [Stage("ungauged", interpolate, place_units)] if ungauged else []
    return stages + ([Stage("density", thin_network, density_units)] if study.density else [])


def _check_count(label: str, count: int, which: str, method: str, advice: str = "") -> None:
    if count < MIN_GAUGES:
        raise InputError(
            f"{label}: too few gauges. {count} {which}, and interpolation needs {MIN_GAUGES}.\n"
            f"Add gauges{advice}."
        )
    if count < MIN_VARIOGRAM_GAUGES and method.startswith("kriging"):
        raise InputError(
            f"{label}: too few gauges for a variogram. {count} {which}, and {method} needs "
            f"{MIN_VARIOGRAM_GAUGES}.\nUse  interpolation: idw,  or add gauges{advice}."
        )


def _knows_elevation(study: Settings, gauges: Points, ungauged: Places | None) -> bool:
    """Whether elevation can serve as a drift. If not, the user is told why."""
    fault = None
    for points in (gauges, ungauged):
        if isinstance(points, Points):
            lacks = np.isnan(points.elevation_m) & np.isfinite(points.lon + points.lat)
            if lacks.any():
                names = listed(np.array(points.names)[lacks].tolist(), 3)
                fault = f"{points.label}: {lacks.sum():,} places lack elevation_m ({names})"
    if isinstance(ungauged, Cells) and not fault:
        # A mask, or heights in feet, would shift every level without a sign of trouble.
        apart_m = np.abs(sample(ungauged.mosaic, gauges.lon, gauges.lat) - gauges.elevation_m)
        if np.isnan(apart_m).all():
            warn(f"{ungauged.label}: no gauge lies on it, so check that it holds heights in m.")
        elif (usual_m := np.nanmedian(apart_m)) > _ELEVATION_MISMATCH_M:
            raise InputError(
                f"{ungauged.label}: at the gauges it is typically {usual_m:,.0f} m off their "
                "elevation_m, so it does not seem to hold heights in metres.\n"
                f"Give a raster of elevations, or mend the elevations in {gauges.label}."
            )
    if fault and study.interpolation == _WITH_ELEVATION:
        raise InputError(f"{fault}.\nAdd them, or use  interpolation: kriging_joint.")
    if fault and study.interpolation == "best":
        warn(f"{fault}, so elevation is not used. In hills, that can bias the levels.")
    return fault is None


def _usable(gauges: Points, is_fit: np.ndarray, n_years: np.ndarray) -> np.ndarray:
    """The gauges with a fit and a place. Of several at one place, the longest record counts."""
    places_km = in_space_km(gauges.lon, gauges.lat)
    found = np.flatnonzero(is_fit & np.isfinite(places_km).all(axis=1))
    found = found[np.argsort(-n_years[found], kind="stable")]
    pairs = KDTree(places_km[found]).query_pairs(_SAME_PLACE_KM, output_type="ndarray")
    shorter = np.unique(found[pairs[:, 1]])
    if shorter.size:
        warn(
            f"{gauges.label}: {shorter.size:,} gauges stand at the place of another with as long a "
            f"record or longer, and are not interpolated: {listed([gauges.names[g] for g in shorter], 5)}."
        )
    return np.setdiff1d(found, shorter)


def validate(
    fits: list[Record],
    gauges: Points,
    weighting: Weighting,
    durations_h: list[float],
    asked: str,
    keep_failed: bool,
    knows_elevation: bool,
) -> Outcome:
    """Each duration's network, every method's leave-one-out errors, and the method to use."""
    blocks = [record.load() for record in fits]
    names = (*PARAMETERS, "status", "flags", "n_years", "log_standard_error")
    fit = {name: np.concatenate([block[name] for block in blocks]) for name in names}
    # A capped gauge can pass the test, and its shape of 100 would flatten every tail around it.
    barred = flag_bit("unusual_shape") | (0 if keep_failed else flag_bit("fails_test"))
    is_fit = (fit["status"] == OK) & (fit["flags"] & barred == 0)
    parameters = np.stack([fit[name] for name in PARAMETERS], axis=-1)
    places_km, periods = in_space_km(gauges.lon, gauges.lat), weighting.periods
    errors = np.full((*is_fit.shape, len(INTERPOLATIONS), 3 + len(periods)), np.nan)
    informs, networks = np.zeros(is_fit.shape, bool), []
    for at, hours in enumerate(durations_h):
        used = _usable(gauges, is_fit[:, at], fit["n_years"])
        which = f"have their own place and a fit for {hours:g} h"
        which += "" if keep_failed else " that passes the test"
        advice = "" if keep_failed else ", or set  keep_failed: true"
        _check_count(gauges.label, len(used), which, asked, advice)
        known = places_km[used], gauges.elevation_m[used], parameters[used, at]
        networks.append(Network(*known, weighting.count, weighting.power))
        informs[used, at] = True
        for method in networks[-1].methods:
            errors[used, at, INTERPOLATIONS.index(method)] = networks[-1].errors(method, periods)
    methods = [m for m in INTERPOLATIONS if all(m in network.methods for network in networks)]
    if asked not in ("best", *methods):
        raise InputError(
            f"{gauges.label}: all gauges have the same elevation, so it explains nothing.\n"
            "Use  interpolation: kriging_joint."
        )
    if "kriging" not in methods:
        warn(
            f"{gauges.label}: under {MIN_VARIOGRAM_GAUGES} gauges are too few for a variogram, so "
            "there is no kriging, and the intervals do not widen with the distance from a gauge."
        )
    allowed = [m for m in methods if knows_elevation or m != _WITH_ELEVATION]
    method = best_method(networks, allowed) if asked == "best" else asked
    arrays = {"errors": errors, "informs": informs}
    for at, network in enumerate(networks):
        part = {name: getattr(network, name) for name in ("places_km", "elevation_m", "parameters")}
        part["calibration"] = network.calibration(method, periods)
        part["at_site_error"] = fit["log_standard_error"][informs[:, at], at]
        arrays |= in_part(str(at), part)
    return Outcome(arrays, {"method": method, "n_durations": len(networks)})


def interpolate(
    validated: Record,
    weighting: Weighting,
    places: Places,
    block: slice,
    confidence: float | None,
    far_km: float | None,
) -> Outcome:
    """The parameters and levels of some ungauged places, flattened."""
    lon, lat, elevation_m = (values.ravel() for values in places.read(block))
    places_km, summary, found = in_space_km(lon, lat), validated.summary(), []
    if isinstance(places, Cells):
        places_km[np.isnan(elevation_m)] = np.nan
    for duration in range(summary["n_durations"]):
        network, part = weighting.network(validated, duration)
        errors = part["calibration"], part["at_site_error"]
        far = far_km or network.far_km
        method = Interpolation(
            network, summary["method"], weighting.periods, *errors, confidence, far
        )
        found.append(method.at(places_km, elevation_m))
    where = {"lon": lon, "lat": lat, "elevation_m": elevation_m}
    return Outcome(join_durations(found) | in_part("places", where))


def thin_network(
    validated: Record, weighting: Weighting, km2_per_gauge: float, draws: int, seed: int
) -> Outcome:
    """The errors at one density, by duration."""
    networks = (
        weighting.network(validated, d)[0] for d in range(validated.summary()["n_durations"])
    )
    found = [thinned_errors(n, km2_per_gauge, draws, weighting.periods, seed) for n in networks]
    rms, bias, gauges = map(np.array, zip(*found, strict=True))
    return Outcome({"rms": rms, "bias": bias, "gauges": gauges}, {"km2_per_gauge": km2_per_gauge})
