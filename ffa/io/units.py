"""Units of rain, as files and people write them."""

import re
from dataclasses import dataclass, field

_DEPTHS_MM = {
    "mm|millimet(?:er|re)s?": 1.0,
    "cm|centimet(?:er|re)s?": 10.0,
    "m|met(?:er|re)s?": 1000.0,
    "in|inch|inches": 25.4,
    "(?:kg|l) ?(?:m-2|/ ?m2)": 1.0,
}
_TIMES_S = {
    "s|secs?|seconds?": 1,
    "min|mins|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86400,
}
_NUMBER = r"\d*\.?\d+(?:e-?\d+)?"


@dataclass(frozen=True)
class RainUnits:
    """One unit is `depth_mm` in a step or, for a rate, in `per_s` seconds."""

    depth_mm: float
    per_s: int | None = None
    text: str = field(default="mm", compare=False)
    is_rain: bool = True
    """If not, these are the units of some other quantity, which is left as it is."""

    def mm_per_step(self, step_s: int) -> float:
        """What one unit comes to in a step."""
        return self.depth_mm if self.per_s is None else self.depth_mm * step_s / self.per_s


def parse_rain_units(text: str) -> RainUnits | None:
    """A depth (`mm`, `0.1 mm`, `kg m-2`) or a rate (`mm/h`, `kg m-2 s-1`); None if neither."""
    given = text.strip()
    text = given.lower().translate(str.maketrans("²¹⁻·", "21- "))
    text = re.sub(r"\*\*|\^", "", text).replace(" per ", "/")
    text = re.sub(r"\s+", " ", re.sub(r"\*|\.(?=[a-z])", " ", text))
    for depth, depth_mm in _DEPTHS_MM.items():
        found = re.fullmatch(rf"(?:({_NUMBER})(?:/(\d+))? ?)?(?:{depth})((?:[ /].*)?)", text)
        if not found:
            continue
        if not float(found[1] or 1) or not float(found[2] or 1):
            return None
        depth_mm *= float(found[1] or 1) / float(found[2] or 1)
        rest = found[3].strip()
        if not rest:
            return RainUnits(depth_mm, None, given)
        for time, unit_s in _TIMES_S.items():
            per = re.fullmatch(rf"/ ?([1-9]\d*)? ?(?:{time})|(?:{time})-1", rest)
            if per:
                return RainUnits(depth_mm, int(per[1] or 1) * unit_s, given)
    return None


def parse_duration_s(text: str) -> int | None:
    """`5min`, `1 h` or `1d` in seconds; None if it is no such thing."""
    for time, unit_s in _TIMES_S.items():
        found = re.fullmatch(rf"([1-9]\d*) ?(?:{time})", text.strip().lower())
        if found:
            return int(found[1]) * unit_s
    return None
