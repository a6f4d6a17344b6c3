"""The report of a continuous study."""

import xarray as xr

from ffa.report.figures import Section
from ffa.report.findings import design_period, number
from ffa.report.kinds.continuous import calibration, floods, methods, weather
from ffa.stats.downsizing import vocabulary as words

TITLE = "Rare floods by continuous simulation"
NOTES = (
    words.BAND_MEANING,
    "A level is the mean flow of one step of the model. Where steps are days, the instantaneous peak "
    "is higher; a peaks study estimates by how much.",
    "Levels are read off the simulated annual maxima, and none is extrapolated. The rarest rest on "
    "the tail of the scenarios' rain, which a record of decades can hardly test. HBV knows no flood "
    "plains, dams or glaciers.",
    "Method: Sikorska-Senoner, Schaefli and Seibert (2020), Natural Hazards and Earth System "
    "Sciences 20, 3521. Model: HBV as in HBV-light, Seibert and Vis (2012).",
)
MEANINGS = words.STATUS_SENTENCES | words.FLAG_SENTENCES
ADVISED = {"selection": "full", "band": "median"}


def summary(cube: xr.Dataset) -> list[str]:
    """See the package."""
    method, sizes = floods.leading_method(cube), cube.sizes
    where = f"{sizes['scenario']:,} scenario(s)" if "weather" in sizes else "the record"
    lines = [
        f"{float(cube['area_km2']):,.1f} km² in steps of {float(cube['time_step']):g} h: "
        f"{sizes['parameter_set']:,} parameter set(s), each run through {int(cube['n_years']):,} "
        f"years of {where}, after the warm-up."
    ]
    levels = cube["return_level"].compute().dropna("return_period")
    chosen = ", ".join(map(str, cube["chosen_set"].sel(selection=method).values))
    tables = f"By {method}, the sets {chosen} stand for the infimum, median and supremum"
    if levels.size:
        design = design_period(levels.to_dataset())
        for period in sorted({design, levels["return_period"].values[-1]}):
            low, middle, high = map(
                number, levels.sel(return_period=period, selection="full").values
            )
            band = f", with a parameter uncertainty of {low} to {high} (not a confidence interval)"
            lines.append(
                f"The {period:,g}-year flood is {middle} m³/s{band * (sizes['parameter_set'] > 1)}."
            )
        three = ", ".join(map(number, levels.sel(return_period=design, selection=method).values))
        tables += f", with {design:,g}-year floods of {three} m³/s"
    tables += f". The output's {words.CHOSEN_SETS} holds them, and {words.ALL_SETS} all sets."
    return [
        *lines,
        *[tables] * (sizes["parameter_set"] > 1),
        *calibration.summary(cube),
        *floods.summary(cube),
    ]


def cautions(cube: xr.Dataset) -> list[str]:
    """See the package."""
    method = floods.leading_method(cube)
    shown = cube[["status", "flags"]].sel(selection=method, band="median").compute()
    whose = dict.fromkeys(("band_out_of_order", "unlike_ensemble"), f" under {method}")
    periods, lines = shown["return_period"].values, []
    holding = [
        (shown["status"].values == code, f"have no level ({name}). {sentence}")
        for code, (name, sentence) in enumerate(words.STATUS_SENTENCES.items())
        if code
    ] + [
        (
            shown["flags"].values & words.BITS[name] > 0,
            f"are flagged {name}{whose.get(name, '')}. {sentence}",
        )
        for name, sentence in words.FLAG_SENTENCES.items()
    ]
    for holds, text in holding:
        if holds.any():
            which = f"The floods of {', '.join(f'{period:g}' for period in periods[holds])} years"
            is_all = holds.sum() > 2 and (holds == (shown["status"].values == words.OK)).all()
            lines.append(f"{'All levels' if is_all else which} {text}")
    return lines + calibration.cautions(cube)


def sections(cube: xr.Dataset, shown: tuple[int, ...] | None) -> list[Section]:
    """The floods first, and then what they rest on."""
    parts = (floods, methods, calibration, weather)
    return [section for part in parts for section in part.sections(cube)]
