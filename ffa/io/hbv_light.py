"""HBV-light's `Parameter.xml`."""

import re
from collections.abc import Collection
from xml.etree import ElementTree

from ffa.io.errors import InputError, warn
from ffa.io.files import File
from ffa.io.text import decode_text

_NOT_MODELLED = {
    "SP": "a melt factor that follows the seasons",
    "ALPHA": "a non-linear upper store",
}


def is_parameter_xml(file: File) -> bool:
    """Whether a file is to be read as XML."""
    return file.name.lower().endswith(".xml") and not file.is_folder


def read_parameter_xml(file: File, names: Collection[str]) -> dict[str, float]:
    """Those of these upper-case parameters that the file gives for the whole catchment."""
    text = decode_text(file.read_bytes(), file.path).lstrip()
    try:
        if "<!DOCTYPE" in text.upper():
            raise ElementTree.ParseError("it declares a document type")
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(
            f"{file.path}: is not HBV-light's XML, or is cut off ({error}).\n"
            "Save the parameters from HBV-light again."
        ) from None

    def blocks(*tags: str) -> list[dict[str, float]]:
        wanted = {*names, *_NOT_MODELLED}
        return [
            {e.tag.upper(): _number(e, file.path) for e in block if e.tag.upper() in wanted}
            for tag in tags
            for block in root.iter(tag)
        ]

    whole, zones = blocks("CatchmentParameters"), blocks("VegetationZoneParameters")
    if len(whole) != 1 or not zones:
        raise InputError(
            f"{file.path}: has no CatchmentParameters and VegetationZoneParameters.\n"
            "Name HBV-light's Parameter.xml, or a table."
        )
    values = whole[0] | zones[0]
    if differing := _differing(zones, values):
        raise InputError(
            f"{file.path}: its vegetation zones differ in {differing}, and ffa models one zone.\n"
            "Keep one VegetationZoneParameters."
        )
    parts = blocks("SubCatchmentParameters", "SubCatchmentVegetationZoneParameters")
    if differing := _differing(parts, values):
        warn(f"{file.path}: subcatchments have their own {differing}; the catchment's are used.")
    for name, meaning in _NOT_MODELLED.items():
        if value := values.pop(name, 0):
            warn(f"{file.path}: {name} is {value:g}, but {meaning} is not modelled.")
    return values


def _differing(blocks: list[dict[str, float]], values: dict[str, float]) -> str:
    return ", ".join(sorted({n for block in blocks for n in block if block[n] != values.get(n)}))


def _number(element: ElementTree.Element, path: str) -> float:
    try:
        return float(element.text or "")
    except ValueError:
        raise InputError(
            f"{path}: {element.tag} is '{(element.text or '')[:40]}', which is not a number.\n"
            "Write it with a decimal point."
        ) from None
