"""The parts that figures are made of. matplotlib loads only when one is drawn."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ffa.report.findings import number, units_of
from ffa.stats.gev import return_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ffa.report.pictures import Picture

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#8A8A8A"
MOST_ROWS = 1000
"""Of a table of sites. The cube holds all."""
PERIOD_TICKS = (1.1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000)


@dataclass(frozen=True)
class Section:
    """A part of the page: a figure, a table whose first row is its header, or both."""

    title: str
    text: str
    figure: "Picture | None" = None
    table: list[list[str]] = field(default_factory=list)
    is_stand_in: bool = False
    """Whether the page's interactive map takes its place, where scripts can run."""


def new_figure(columns: int = 1, height: float = 4.6, **options: Any) -> tuple["Picture", Any]:
    """A figure of the page's width, with its axes."""
    from ffa.report.pictures import Picture

    figure = Picture((9, height), layout="constrained")
    return figure, figure.subplots(1, columns, **options)


def most_deserving(merit: np.ndarray) -> tuple[int, ...]:
    """The position of the place to show: of those with the most merit, the middle one."""
    best = np.flatnonzero(merit == merit.max())
    return tuple(map(int, np.unravel_index(best[len(best) // 2], merit.shape)))


def plain(text: str) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def frequency_curve(axes: "Axes", fit: xr.Dataset, sample: np.ndarray, colour: str) -> None:
    """One fit, with its band and its sample at Weibull's plotting positions."""
    periods, known = fit["return_period"].values, np.sort(sample[np.isfinite(sample)])[::-1]
    ranks = (len(known) + 1) / np.arange(1, len(known) + 1)
    axes.plot(gumbel(ranks), known, "o", color=colour, markersize=3.5, alpha=0.55, label="peaks")
    smooth = np.geomspace(1.05, max(periods.max(), 10), 120)
    parameters = {name: fit[name].item() for name in ("location", "scale", "shape", "zero_share")}
    axes.plot(
        gumbel(smooth), return_level(**parameters, return_period=smooth), color=colour, label="fit"
    )
    lower, upper = fit["return_level_lower"].values, fit["return_level_upper"].values
    # The view follows the fit; an interval that is far wider runs off the top.
    top = 2 * max(np.nan_to_num(fit["return_level"].values).max(), known.max(initial=0))
    if np.isfinite(lower).any():
        axes.fill_between(
            gumbel(periods),
            lower,
            np.minimum(upper, 50 * abs(top)),
            color=colour,
            alpha=0.18,
            linewidth=0,
            label="interval",
        )
        if 0 < top < np.nanmax(upper):
            axes.set_ylim(min(0, known.min(initial=0)), top)
    period_axis(axes, max(smooth[-1], ranks.max(initial=0)))
    axes.legend(loc="upper left", frameon=False)


def level_cells(fit: xr.Dataset) -> list[str]:
    """A fit's level and interval for each return period."""
    columns = (fit[f"return_level{end}"].values for end in ("", "_lower", "_upper"))
    return [
        number(level) + ("" if np.isnan(lower) else f" ({number(lower)} to {number(upper)})")
        for level, lower, upper in zip(*columns, strict=True)
    ]


def with_units(name: str, variable: xr.DataArray) -> str:
    """The label of an axis."""
    return f"{name} ({units_of(variable) or 'units not stated'})"


def as_map(axes: "Axes", lat: np.ndarray) -> None:
    """Axes of longitude and latitude, true to scale at the middle."""
    axes.set_aspect(1 / np.cos(np.radians(np.nanmean(lat))))
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")


def period_axis(axes: "Axes", longest: float) -> None:
    """Mark an axis of Gumbel's variate with return periods."""
    ticks = [tick for tick in PERIOD_TICKS if tick <= longest * 1.01]
    axes.set_xticks(gumbel(np.array(ticks)), [f"{tick:g}" for tick in ticks])
    axes.set_xlabel("Return period (years)")
    axes.grid(alpha=0.25)


def gumbel(periods: np.ndarray) -> np.ndarray:
    """Where return periods lie on such an axis."""
    return np.asarray(-np.log(-np.log1p(-1 / periods)))
