"""Finds maxima that cannot be rain, or that contradict each other."""

import numpy as np

from ffa.stats.idf.vocabulary import flag_bit

# The envelope of the world's record point rainfalls (Jennings 1950).
RECORD_MM_IN_AN_HOUR, RECORD_EXPONENT = 422.0, 0.475
# Under a shape of 0.2 and a location of three scales, this is about the 7,000-year level.
OUTLIER_MEDIANS = 8.0
# Tables round their values, often as intensities, so a small contradiction shows nothing.
SLACK_SHARE, SLACK_MM = 0.02, 0.1
# Two equally wet days in a row happen. The year's wettest day 2.5 times over, as a flood, does not.
STEADY_FROM_H, STEADY_TIMES, STEADY_MEDIANS = 24.0, 2.5, 2.0


def screen(maxima_mm_h: np.ndarray, durations_h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maxima `[site, duration, year]` that are fit to use, and each one's flags.

    An impossible value costs a site the whole year, since its durations share the faulty steps.
    Such a gauge has shown that it fails, so its years with outliers go too. Elsewhere an outlier
    may be the very storm that a design is for, and it stays.
    """
    depth_mm = maxima_mm_h * durations_h[:, None]
    record_mm = RECORD_MM_IN_AN_HOUR * durations_h[:, None] ** RECORD_EXPONENT
    impossible = (depth_mm > record_mm) | (depth_mm < 0)

    wet = np.sort(np.where(depth_mm > 0, depth_mm, np.nan), axis=2)
    count = np.sum(~np.isnan(wet), axis=2, keepdims=True)
    middle = [np.take_along_axis(wet, at, 2) for at in (np.maximum(count - 1, 0) // 2, count // 2)]
    median_mm = (middle[0] + middle[1]) / 2
    outlier = depth_mm > OUTLIER_MEDIANS * median_mm

    with_slack_mm = depth_mm * (1 + SLACK_SHARE) + SLACK_MM
    falls = with_slack_mm < np.fmax.accumulate(depth_mm, axis=1)
    rises, steady = np.zeros_like(falls), np.zeros_like(falls)
    for short, hours in enumerate(durations_h[:-1]):
        # So many of the shorter windows cover a longer one.
        windows = np.ceil(durations_h[short + 1 :, None] / hours - 1e-6)
        rises[:, short + 1 :] |= depth_mm[:, short + 1 :] > windows * with_slack_mm[:, short, None]
        if hours >= STEADY_FROM_H:
            longer = durations_h >= STEADY_TIMES * hours
            steady[:, longer] |= (
                maxima_mm_h[:, longer] >= (1 - SLACK_SHARE) * maxima_mm_h[:, short, None]
            )
    steady &= depth_mm > STEADY_MEDIANS * median_mm

    flags = np.zeros(depth_mm.shape, np.uint16)
    found = {"above_record": impossible, "outlier": outlier, "steady_rain": steady}
    for name, where in (found | {"depth_falls": falls, "intensity_rises": rises}).items():
        flags[where] |= flag_bit(name)
    is_faulty = impossible.any(axis=(1, 2), keepdims=True)
    left_out = (impossible | (outlier & is_faulty)).any(axis=1, keepdims=True)
    return np.where(left_out, np.nan, maxima_mm_h), flags
