"""Values as they are written in CSV and JSON."""

import math
from typing import Any


def csv_cell(value: Any, digits: int = 7) -> str:
    """What is missing is empty, and a list is its words."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    if isinstance(value, int):
        return str(value).lower()
    text = " ".join(value) if isinstance(value, list) else "" if value is None else str(value)
    # A spreadsheet would run a name such as =1+1.
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def finite(value: Any) -> Any:
    """JSON has no NaN and no infinity. An interval without an upper end has a flag that says so."""
    if isinstance(value, dict):
        return {key: finite(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [finite(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
