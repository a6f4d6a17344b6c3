"""The weather that the ensemble runs through, wherever it comes from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ffa.engine.records import Outcome, Record, in_part
from ffa.engine.stages import Done, Stage, Unit
from ffa.hydro.weather import generator
from ffa.hydro.weather.series import DAY_S, NO_LEAP, Weather, YearRule, Years, dates_of
from ffa.io.clock import duration_label
from ffa.io.errors import InputError, warn
from ffa.io.files import File, digest
from ffa.io.sources import TableSource
from ffa.stats.seeds import site_seeds
from ffa.stats.years import MIN_COMPLETE_PERCENT
from ffa.studies.continuous.forcing import read_scenarios
from ffa.studies.continuous.members import Member, open_members
from ffa.studies.continuous.settings import MOST_YEARS, Generated, Members, Settings
from ffa.studies.plans import Input

RECORD = "record"
_QUANTITIES = ("rain_mm", "air_c", "pet_mm")


@dataclass(frozen=True)
class Stored:
    """Weather in a part of a unit's record."""

    record: Record
    part: str = "0"

    def load(self) -> Weather:
        """All of it."""
        arrays = self.record.load(self.part)
        step_s, start = arrays["clock"].tolist()
        return Weather(str(arrays["calendar"]), step_s, start, *(arrays[n] for n in _QUANTITIES))

    def open(self, rule: YearRule) -> tuple[Years, Iterator[Weather]]:
        """Its years and its pieces."""
        weather = self.load()
        return rule.years_of(weather), weather.pieces()


@dataclass(frozen=True)
class Drawn:
    """Weather that is generated as it is used, and never stored."""

    record: Stored
    tail_shape: float | None
    years: int
    seed: int

    def open(self, rule: YearRule) -> tuple[Years, Iterator[Weather]]:
        """Its years and its pieces."""
        fitted = generator.fit_generator(self.record.load(), self.tail_shape)
        months = dates_of(np.arange(365), NO_LEAP).month
        first = int(np.searchsorted(months, rule.start_month - 1)) - rule.warm_up_days
        n_days, per_day = rule.warm_up_days + 365 * self.years, fitted.record.steps_a_day
        years = rule.years(NO_LEAP, DAY_S // per_day, first * per_day, (first + n_days) * per_day)
        return years, fitted.generate(np.random.default_rng(self.seed), first, n_days)


Scenario = Stored | Drawn


@dataclass(frozen=True)
class Scenarios:
    """A study's scenarios, checked."""

    names: list[str]
    year_labels: np.ndarray
    """Their calendar years if they share them, and otherwise 1, 2, ... for the longest."""
    found: Callable[[Done], list[Scenario]]
    stages: list[Stage] = field(default_factory=list)
    inputs: dict[str, Input] = field(default_factory=dict)


def stored(weather: Weather, part: int = 0) -> dict[str, np.ndarray]:
    """Arrays for `Stored`."""
    clock = {
        "calendar": np.array(weather.calendar),
        "clock": np.array([weather.step_s, weather.start]),
    }
    return in_part(str(part), clock | {name: getattr(weather, name) for name in _QUANTITIES})


def table_input(source: TableSource, what: str) -> Input:
    """Tables as a study's input."""
    files = source.files()
    return Input(f"{source.label}: {what}", digest(*(f.fingerprint for f in files)), files[0].path)


def plan_scenarios(study: Settings, record: Weather, columns: tuple[str, ...]) -> Scenarios:
    """`columns` are the quantities that each must have."""
    source, rule = study.scenarios, study.year_rule()
    if source is None:
        labels = _labels({RECORD: rule.years_of(record)}, study.forcing.label, rule)
        return Scenarios([RECORD], labels, lambda done: [Stored(done[RECORD][0])])
    if isinstance(source, Generated):
        return _generated(source, study, record)
    if isinstance(source, Members):
        members, inputs = open_members(source, columns, study.area_km2)
        _check_step(members[0].steps[1], record, source.rain.label)
        years = {member.name: rule.years(*member.steps) for member in members}
        units = [Unit(member.name, {"member": member}) for member in members]
        return Scenarios(
            list(years),
            _labels(years, source.rain.label, rule),
            lambda done: [Stored(one) for one in done["scenarios"]],
            [Stage("scenarios", average_member, lambda _: units)],
            inputs,
        )
    return _tables(source, rule, record, columns)


def average_member(member: Member) -> Outcome:
    """A member's weather."""
    return Outcome(stored(member.weather()))


def store_table(file: File, source: TableSource, columns: tuple[str, ...]) -> Outcome:
    """A file's scenarios, each in a part."""
    found = read_scenarios(file, source, columns).values()
    parts = (stored(weather, part) for part, weather in enumerate(found))
    return Outcome({name: array for part in parts for name, array in part.items()})


def _generated(source: Generated, study: Settings, record: Weather) -> Scenarios:
    daily_mm = generator.daily_rain_mm(record.whole_days())
    n_wet = np.sum(daily_mm > generator.WET_MM)
    if len(daily_mm) < generator.FEWEST_DAYS or n_wet < generator.FEWEST_WET_DAYS:
        raise InputError(
            f"{study.forcing.label}: has {len(daily_mm):,} days, {n_wet:,} of them wet, and the weather "
            f"generator needs {generator.FEWEST_DAYS} and {generator.FEWEST_WET_DAYS}.\nGive a longer "
            "record, or scenarios of your own."
        )
    names = [str(number + 1) for number in range(source.count)]
    seeds = site_seeds(study.seed, (f"scenario {name}" for name in names)).tolist()
    return Scenarios(
        names,
        np.arange(1, source.years + 1),
        lambda done: [
            Drawn(Stored(done[RECORD][0]), source.tail_shape, source.years, seed) for seed in seeds
        ],
    )


def _tables(
    source: TableSource, rule: YearRule, record: Weather, columns: tuple[str, ...]
) -> Scenarios:
    years: dict[str, Years] = {}
    units, places = [], []
    for number, file in enumerate(source.files()):
        for part, (name, weather) in enumerate(read_scenarios(file, source, columns).items()):
            _check_step(weather.step_s, record, file.path)
            if name in years:
                raise InputError(
                    f"{file.path}: the scenario '{name}' also stands in another file.\n"
                    "Give each a name of its own, and keep it in one file."
                )
            years[name] = rule.years_of(weather)
            places.append((number, str(part)))
        units.append(Unit(file.name, {"file": file, "source": source, "columns": columns}))
    return Scenarios(
        list(years),
        _labels(years, source.label, rule),
        lambda done: [Stored(done["scenarios"][number], part) for number, part in places],
        [Stage("scenarios", store_table, lambda _: units)],
        {"scenarios": table_input(source, f"{len(years):,} scenario(s)")},
    )


def _check_step(step_s: int, record: Weather, label: str) -> None:
    if step_s != record.step_s:
        raise InputError(
            f"{label}: its step is {duration_label(step_s)}, but the forcing's is "
            f"{duration_label(record.step_s)}, and parameters hold for one step only.\n"
            "Bring both to one step."
        )


def _labels(years: dict[str, Years], label: str, rule: YearRule) -> np.ndarray:
    labels = [found.labels for found in years.values()]
    lengths = [len(one) for one in labels]
    if not min(lengths):
        raise InputError(
            f"{label}: the scenario '{list(years)[lengths.index(0)]}' has no year with "
            f"{MIN_COMPLETE_PERCENT} % of its steps after a warm-up of {rule.warm_up_days} days.\n"
            "Give a longer series, or lower  warm_up_days:."
        )
    if max(lengths) * len(lengths) > MOST_YEARS:
        raise InputError(f"{label}: has over {MOST_YEARS:,} years.\nLeave some scenarios out.")
    if min(lengths) < max(lengths):
        warn(
            f"{label}: the scenarios have {min(lengths):,} to {max(lengths):,} years. All count for "
            f"the levels, and each one's first {min(lengths):,} for the evaluations."
        )
    is_shared = all(np.array_equal(one, labels[0]) for one in labels)
    return labels[0] if is_shared else np.arange(1, max(lengths) + 1)
