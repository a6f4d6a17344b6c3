"""The scenarios' weather, beside the record's."""

from typing import Any

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, ORANGE, Section, new_figure, period_axis
from ffa.report.findings import number
from ffa.report.kinds.continuous.floods import plot_maxima

_STYLES: dict[str, dict[str, Any]] = {
    "record": {"color": ORANGE, "marker": "o", "markersize": 4, "linestyle": ""},
    "scenarios": {"color": BLUE},
}
_MONTHLY = {"monthly_rain": "Precipitation (mm/day)", "monthly_temperature": "Temperature (°C)"}


def sections(cube: xr.Dataset) -> list[Section]:
    """None where the record is the one scenario."""
    return [_maxima(cube), _months(cube), _spells(cube)] if "weather" in cube.dims else []


def _maxima(cube: xr.Dataset) -> Section:
    hours = cube["rain_duration"].values
    figure, axes = new_figure(len(hours), height=3.4)
    table = [["Duration", "Record's mean (mm)", "Scenarios' over it", "p-value"]]
    for one, duration in zip(axes, hours, strict=True):
        own = cube.sel(rain_duration=duration)
        observed, label = (
            own["observed_rain_maximum"].values,
            f"{duration:g} h" if duration < 24 else f"{duration / 24:g} d",
        )
        at = plot_maxima(one, observed, "record", ORANGE)
        low, middle, high = np.sort(own["expected_rain_maximum"].values)
        one.fill_between(
            at, low, high, color=BLUE, alpha=0.2, linewidth=0, label="scenarios, 5 to 95 %"
        )
        one.plot(at, middle, color=BLUE)
        period_axis(one, 2 * len(at))
        one.set_title(label)
        figures = float(own["rain_maximum_ratio"]), float(own["rain_maximum_p"])
        table.append([label, number(observed.mean()), *(f"{value:.2f}" for value in figures)])
    axes[0].set_ylabel("Annual maximum (mm)")
    axes[0].legend(frameon=False, loc="upper left")
    text = (
        "The band holds 90 % of records as long as the observed one, drawn from the scenarios. A small "
        "p-value says that the record's mean annual maximum is unlike theirs."
    )
    if "tail_shape" in cube:
        text += (
            " The generator was fitted to this record, so agreement does not test its far tail, whose "
            f"shape is {float(cube['tail_shape']):.3f}."
        )
    return Section("Annual maxima of rain", text, figure, table)


def _months(cube: xr.Dataset) -> Section:
    names = [name for name in _MONTHLY if name in cube]
    figure, axes = new_figure(len(names), height=3, squeeze=False)
    for one, name in zip(axes[0], names, strict=True):
        for weather, style in _STYLES.items():
            one.plot(cube["month"], cube[name].sel(weather=weather), label=weather, **style)
        one.set(ylabel=_MONTHLY[name], xticks=range(1, 13), xticklabels=list("JFMAMJJASOND"))
        one.grid(alpha=0.25)
    axes[0, 0].set_ylim(bottom=0)
    axes[0, 0].legend(frameon=False)
    return Section("Monthly means", "Of the record and of all scenarios.", figure)


def _spells(cube: xr.Dataset) -> Section:
    figure, axes = new_figure(2, height=3, sharey=True)
    for one, spell in zip(axes, cube["spell"].values, strict=True):
        for weather, style in _STYLES.items():
            lasting = (
                cube["spell_share"].sel(weather=weather, spell=spell).values[::-1].cumsum()[::-1]
            )
            one.plot(
                cube["spell_length"], np.where(lasting > 0, lasting, np.nan), label=weather, **style
            )
        one.set(xlabel=f"Length of {spell} spells (days)", ylim=(1e-4, 1.3), yscale="log")
        one.grid(alpha=0.25)
    axes[0].set_ylabel("At least as long (share of spells)")
    axes[0].legend(frameon=False)
    return Section("Wet and dry spells", "A wet day has 0.2 mm or more.", figure)
