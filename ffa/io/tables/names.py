"""What the name of a column says about its content."""

import re
import unicodedata
from collections.abc import Sequence


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Our name for a column, then the usual names for it, the most telling first.
ALIASES = {
    "time": _words(
        "datetime date_time timestamp date datum mess_datum dates peak_date peak_dt fecha dato "
        "datum_zeit datum_uhrzeit zeitstempel zeitpunkt yyyy_mm_dd time zeit"
    ),
    "year": _words(
        "year water_year wy hydrological_year hydro_year years yr yyyy jahr abflussjahr "
        "annee anno ano jaar"
    ),
    "month": _words("month mon monat mois mese mes"),
    "day": _words("day tag jour giorno dia"),
    "hour": _words("hour hr stunde heure ora hora time zeit uhrzeit hh_mm"),
    "minute": _words("minute"),
    "doy": _words("doy day_of_year dayofyear yday"),
    "site": _words(
        "site site_id site_no site_number site_code station station_id stations_id "
        "station_no station_number station_code staid gauge_id gage_id gauge gage pegel "
        "messstelle site_name station_name gauge_name id name"
    ),
    "duration_h": _words("duration_h duration_hours"),
    "lon": _words("lon longitude long lng geolaenge gauge_lon dec_long_va"),
    "lat": _words("lat latitude geobreite gauge_lat dec_lat_va"),
    "elevation_m": _words(
        "elevation_m elev_m altitude_m alt_m elevation elev altitude alt stationshoehe"
    ),
    "area_km2": _words("area_km2 catchment_area_km2 drainage_area_km2"),
}

# What floods and storms are measured as.
_FLOOD_WORDS = frozenset(
    _words(
        "value values wert flow flows streamflow discharge runoff abfluss durchfluss debit caudal "
        "portata q qobs hq peak peaks amax am flood level stage height wasserstand h rain rainfall "
        "precip precipitation prcp niederschlag pluie p pr rr depth intensity max maximum maxima "
        "mdf ipf"
    )
)
# What is often tabulated beside them.
_OTHER_WORDS = frozenset(
    _words(
        "t temp temperature tmin tmax tmean pet etpot evap evaporation snow soi nao enso pdo min "
        "minimum mean"
    )
)
_QUALIFIERS = frozenset(
    _words(
        "annual daily hourly sea water river gauge gage observed obs total instantaneous mm cm m "
        "in inch inches ft m3s m3 s cms cumecs cfs l ls c degc per day d"
    )
)
_REMARK_WORDS = frozenset(
    _words(
        "flag flags quality qc qual qn cd code status attributes comment comments note notes "
        "remark remarks"
    )
)
_BOOKKEEPING = frozenset(_words("index row no nr n rank id count week area season"))


def fold(name: str) -> str:
    """A name without letter case, accents or punctuation: `Area (km²)` gives `area_km2`."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[^\W_]+", bare))


def tidy(name: str) -> str:
    """A name with plain single spaces and composed accents, so that equal ones compare equal."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def without_note(name: str) -> str:
    """A folded name without its note in brackets: `Date (UTC)` gives `date`."""
    return fold(re.sub(r"[(\[].*", "", name))


def is_flood_quantity(name: str) -> bool:
    """Whether the name says flow, level or rain, and nothing that could name a site."""
    words = set(without_note(name).split("_"))
    return bool(words & _FLOOD_WORDS) and words <= _FLOOD_WORDS | _QUALIFIERS


def is_quantity(name: str) -> bool:
    """Whether the name is that of any quantity, and so not that of a site."""
    words = set(without_note(name).split("_"))
    known = _FLOOD_WORDS | _OTHER_WORDS
    return bool(words & known) and words <= known | _QUALIFIERS


def is_remark(name: str) -> bool:
    """Whether the column holds flags, row numbers or a site's description, not measurements."""
    folded = fold(name)
    described = (ALIASES[ours] for ours in ("lon", "lat", "elevation_m", "area_km2"))
    return (
        bool(_REMARK_WORDS.intersection(folded.split("_")))
        or (folded in _BOOKKEEPING and len(folded) > 1)
        or folded.startswith("unnamed_")
        or any(folded in aliases for aliases in described)
    )


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
