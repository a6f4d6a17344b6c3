"""What pooling does to the whole study: the figures 2 and 3 of Voit, Fauer and Heistermann."""

from itertools import cycle

import numpy as np
import xarray as xr

from ffa.report.figures import BLUE, GREY, ORANGE, Section, new_figure

_PAPER_PERIODS = (20, 50, 100, 200)
_DOMAIN_COLOURS = (BLUE, "black", "#E69F00", "#CC79A7", "#009E73", "#56B4E9")
_RATIO_LIMITS = (1 / 8, 8)


def sections(cube: xr.Dataset) -> list[Section]:
    """As in the paper, of the catchments whose three fits are all plausible."""
    names = ["quantile_skill", "quantile_skill_held_out", "return_level", "largest_peak"]
    fits = cube[names].assign(own_largest=cube["annual_peak"].max("year")).compute()
    is_kept = cube["plausible"].all("sample").compute()
    if not is_kept.any():
        text = "No catchment has three plausible fits, so the gain from pooling cannot be judged."
        return [Section("What pooling gains", text)]
    periods = cube["return_period"].values
    nearest = [periods[np.abs(np.log(periods / period)).argmin()] for period in _PAPER_PERIODS]
    domains = {
        str(domain): fits.sel(domain=domain).isel(catchment=is_kept.sel(domain=domain).values)
        for domain in cube["domain"].values
    }
    return [_skill(domains, sorted(set(nearest))), _ratios(domains, nearest[-1])]


def _known(values: xr.DataArray) -> np.ndarray:
    return np.sort(values.values[~np.isnan(values.values)])


def _skill(domains: dict[str, xr.Dataset], periods: list[float]) -> Section:
    figure, panels = new_figure(len(periods), height=3.6, sharey=True, squeeze=False)
    rows = []
    for (domain, fits), colour in zip(domains.items(), cycle(_DOMAIN_COLOURS)):
        rows.append([f"{domain} km", f"{fits.sizes['catchment']:,}"])
        for axes, period in zip(panels[0], periods, strict=True):
            one, shares = fits.sel(sample="neighbours", return_period=period), []
            for name, style in (("quantile_skill", "-"), ("quantile_skill_held_out", ":")):
                if (skill := _known(one[name])).size:
                    label = f"{domain} km" if style == "-" else None
                    below = 100 * np.arange(1, skill.size + 1) / skill.size
                    steps = np.r_[-1, np.maximum(skill, -1), 1], np.r_[0, below, 100]
                    axes.step(*steps, style, where="post", color=colour, label=label)
                    if style == "-" and len(rows) == 1:
                        axes.axvline(np.median(skill), color=colour, linestyle="--", linewidth=0.8)
                shares.append(f"{np.mean(skill > 0):.0%}" if skill.size else "–")
            rows[-1].append("{} ({})".format(*shares))
    for axes, period in zip(panels[0], periods, strict=True):
        axes.set(
            title=f"{period:g} years", xlim=(0, 1), ylim=(0, 101), xlabel="Skill (1 is perfect)"
        )
        axes.grid(alpha=0.25)
    panels[0, 0].set_ylabel("Catchments with less skill (%)")
    if panels[0, -1].lines:
        panels[0, -1].legend(loc="lower right", frameon=False)
    header = ["Neighbours within", "Catchments", *(f"{period:g} years" for period in periods)]
    text = (
        "Does a fit to the neighbours' storms alone foretell a catchment's own peaks better than its "
        "local fit? Where the quantile skill score is above 0, it does; the table gives the share of "
        "such catchments. Solid lines are the paper's score, and the dashed one is its median "
        "in the first domain. For dotted lines and brackets, the "
        "neighbours have not seen the scored year's storms either. Only catchments with three "
        "plausible fits count."
    )
    return Section("Skill of the neighbours' storms", text, figure, [header, *rows])


def _ratios(domains: dict[str, xr.Dataset], period: float) -> Section:
    figure, panels = new_figure(len(domains), height=3.6, sharey=True, squeeze=False)
    edges = np.geomspace(*_RATIO_LIMITS, 37)
    for axes, (domain, fits) in zip(panels[0], domains.items(), strict=True):
        levels = fits["return_level"].sel(return_period=period)
        for ratios, fill, line, name in (
            (fits["largest_peak"] / fits["own_largest"], GREY, ORANGE, "largest peak"),
            (levels.sel(sample="pooled") / levels.sel(sample="local"), BLUE, "black", "level"),
        ):
            if (known := _known(ratios)).size:
                axes.hist(np.clip(known, *_RATIO_LIMITS), edges, color=fill, alpha=0.6, label=name)
                middle = np.median(known)
                axes.axvline(middle, color=line, linestyle="--", label=f"median {middle:.2f}")
        axes.set(title=f"{domain} km", xscale="log", xlabel="Pooled over local (ratio)")
        axes.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
        axes.minorticks_off()
        if axes.lines:
            axes.legend(loc="upper left", frameon=False, fontsize="small")
    panels[0, 0].set_ylabel("Catchments (count)")
    text = (
        f"Blue is the pooled {period:g}-year level over the local one, and grey is the largest pooled "
        "peak over the largest local one. Pooling always meets larger storms, but should move the "
        "levels both ways. The outermost bars hold all that lies beyond."
    )
    return Section("How pooling moves the levels", text, figure)
