"""One immutable, validated value that describes a run."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import checks
from ..model.catalog import find_model
from ..model.definition import UNITS_PER_YEAR, Model, Preset
from ..operators import OPERATORS
from .clock import Clock
from .countries import find_preset
from .course import Intervention, onward, rescaled
from .phase import Phase
from .provenance import FitRecord
from .settings import FORMAT, PAST, preset_parameters, read_settings
from .uncertainty import Uncertainty

_FEWEST_CALENDAR_YEARS = 2  # on an axis


@dataclass(frozen=True)
class Scenario:
    """Build one with `from_dict`, and vary it with `replace`."""

    model: Model
    preset: str
    parameters: Mapping[str, float]
    initial: Mapping[str, float]
    start_year: float
    t_end: float
    points: int
    seed: int
    phases: tuple[Phase, ...]
    interventions: tuple[Intervention, ...]
    note: str = ""  # where the values come from, if not from the preset
    present_year: int | None = None  # only if fixed; `history.present_year` gives the one in use
    from_present: Mapping[str, float] = field(default_factory=dict)  # values set from that year on
    edited_from: Mapping[str, Any] = field(default_factory=dict)  # the past that `fit` describes
    time_unit: str = "year"  # of the rates and of every time but `start_year` and `present_year`
    fit: FitRecord | None = None
    uncertainty: Uncertainty | None = None  # kept through edits; see `is_uncertain`

    @classmethod
    def from_dict(cls, given: Mapping[str, Any], *, allow_path: bool = True) -> "Scenario":
        """Validate `given`, and take what it leaves out from its preset."""
        fields = read_settings(given, allow_path)
        edited_from = _edited_from(fields, given.get("edited_from", {}))
        return cls(**fields, edited_from=edited_from)._with_provenance(given)

    def _with_provenance(self, given: Mapping[str, Any]) -> "Scenario":
        """Find a fit that is held in words, or note what was edited in the preset's."""
        if self.fit is None:
            worded = FitRecord.from_words(self._description)
            return replace(self, fit=worded) if worded else self
        is_inherited = "fit" not in given
        if self.edited_from or given.keys().isdisjoint(PAST):
            return self
        if not (is_inherited or self._has_presets_fit):
            return self
        edited = self._remembering(self._unedited._past_settings)
        if is_inherited and given.keys() >= {*PAST} and edited.departs_from_fit:
            return replace(self, fit=None, uncertainty=None)  # saved before the preset had this fit
        return edited

    def to_dict(self) -> dict[str, Any]:
        """Every value spelled out, so that no later change of a preset can alter it."""
        units = {self.time_unit, self.model.time_unit, self._preset_unit}
        return {
            "format": FORMAT,
            "model": self.model.name or {"text": self.model.text},
            "preset": self.preset,
            "parameters": dict(self.parameters),
            "initial": dict(self.initial),
            **({} if units == {"year"} else {"time_unit": self.time_unit}),
            "start_year": self.start_year,
            "t_end": self.t_end,
            "points": self.points,
            "seed": self.seed,
            "phases": [phase.to_dict(self.model) for phase in self.phases],
            "interventions": [dict(vars(intervention)) for intervention in self.interventions],
            **({"note": self.note} if self.note else {}),
            **({} if self.present_year is None else {"present_year": self.present_year}),
            **({"from_present": dict(self.from_present)} if self.from_present else {}),
            **({"edited_from": deepcopy(self.edited_from)} if self.edited_from else {}),
            **self._fit_settings,
        }

    @property
    def _fit_settings(self) -> dict[str, Any]:
        """A `fit` of None turns the preset's down. One that is held in words stays in them."""
        settings: dict[str, Any] = {}
        if self.fit and not self.fit.words:
            settings["fit"] = self.fit.to_dict()
        elif "fit" in self.preset_entry.settings:
            settings["fit"] = None
        if self.uncertainty:
            settings["uncertainty"] = self.uncertainty.to_dict()
        elif "uncertainty" in self.preset_entry.settings:
            settings["uncertainty"] = None
        return settings

    @property
    def _past_settings(self) -> dict[str, Any]:
        settings = self.to_dict()
        return {key: settings[key] for key in (*PAST, "t_end")}

    def _remembering(self, past: Mapping[str, Any]) -> "Scenario":
        now = self._past_settings
        return replace(self, edited_from=past) if any(now[k] != past[k] for k in PAST) else self

    def replace(self, **changes: Any) -> "Scenario":
        """A validated copy. `parameters` and `initial` need name only the values that change.

        The present goes with the last intervention, and an edited fit remembers what it was.
        A new `fit` starts afresh, and without the old one's uncertainty.
        """
        own = self.to_dict()
        merged = own | {"model": self.model, "interventions": self.interventions, "edited_from": {}}
        merged |= {"uncertainty": self.uncertainty} if self.uncertainty else {}
        if changes.get("interventions") in ([], ()):
            merged |= {"present_year": None, "from_present": {}}
        has_new_fit = (
            "fit" in changes
            or ("note" in changes and not own.get("fit"))
            or FitRecord.from_words(checks.text(changes.get("note", ""), "The note"))
            or (
                own.get("fit")
                and find_model(changes.get("model", self.model), allow_path=True) != self.model
            )
        )
        if has_new_fit and self.fit:
            merged |= {"fit": None, "uncertainty": None}
        merged |= changes
        for key in ("parameters", "initial"):
            merged[key] = {**getattr(self, key), **changes.get(key, {})}
        changed = Scenario.from_dict(merged)
        if has_new_fit or not self.fit or (self.fit.words and not self.note):
            return changed
        return replace(changed, edited_from={})._remembering(
            self.edited_from or self._past_settings
        )

    def with_operator(self, operator: str, **settings: Any) -> "Scenario":
        """One phase of `operator`, which keeps the present order unless it is given another."""
        phases = [*(self.fitted.phases if self.fitted else ()), *self.phases]
        kept = {key: value for phase in phases for key, value in phase.to_dict(self.model).items()}
        used = OPERATORS[checks.choice(operator, "operator", OPERATORS)].settings
        phase = {key: value for key, value in (kept | settings).items() if key in used}
        return self.replace(phases=[{"operator": operator, **phase}])

    @property
    def times(self) -> np.ndarray:
        return even_times(self.t_end, self.points).copy()

    @property
    def calendar(self) -> Clock:
        return Clock(self.start_year, "year", UNITS_PER_YEAR[self.time_unit])

    @property
    def end_year(self) -> float:
        return float(self.calendar.at(self.t_end))

    @property
    def axis(self) -> Clock:
        """How charts and sentences tell the time: in the run's unit, or over years by calendar."""
        is_dated = self.start_year and self.end_year - self.start_year >= _FEWEST_CALENDAR_YEARS
        return self.calendar if is_dated or self.time_unit == "year" else Clock(0, self.time_unit)

    @property
    def unit(self) -> str:
        """What the compartments count."""
        return self.preset_entry.unit or self.model.unit

    def unit_of(self, name: str) -> str:
        return self.model.unit_of(name, self.time_unit).replace(self.model.unit, self.unit)

    @property
    def preset_entry(self) -> Preset:
        """A country's is not among `model.presets`."""
        return find_preset(self.model, self.preset)

    @property
    def _preset_unit(self) -> str:
        return str(self.preset_entry.settings.get("time_unit", self.model.time_unit))

    @property
    def spans(self) -> list[tuple[float, float, Phase]]:
        """Each phase with its start and end."""
        ends = [phase.until or self.t_end for phase in self.phases]
        return list(zip([0.0, *ends[:-1]], ends, self.phases, strict=True))

    @property
    def is_stochastic(self) -> bool:
        return any(phase.noise for phase in self.phases)

    @cached_property
    def course(self) -> tuple[Intervention, ...]:
        """What a run follows: the interventions, with the values set from the present on."""
        if self.present_year is None:
            return self.interventions
        now, moved = self.calendar.time(self.present_year), self.from_present
        course = [i for i in self.interventions if i.parameter not in moved or i.start < now]
        for name, value in moved.items():
            later = onward(self.parameters[name], self.interventions, name, now)
            values = rescaled(later, value, self.model.parameters[name]).tolist()
            course += [replace(i, value=v) for i, v in zip(later, values, strict=True)]
        return tuple(course)

    @property
    def _description(self) -> str:
        preset = self.preset_entry
        title = "" if preset.summary.startswith(preset.title) else f"{preset.title}. "
        is_reread = self.time_unit != self._preset_unit
        reread = f" This run reads its rates per {self.time_unit}." if is_reread else ""
        return self.note or f"{title}{preset.summary}".strip() + reread

    @cached_property
    def _has_presets_fit(self) -> bool:
        """Not so for a file that was saved before its preset was fitted again."""
        if self.fit and self.fit.words:
            return not self.note
        return (self.fit, self.uncertainty) == (self._unedited.fit, self._unedited.uncertainty)

    @property
    def _unedited(self) -> "Scenario":
        return _of_preset(self.model, self.preset, self.preset_entry)

    @cached_property
    def fitted(self) -> "Scenario | None":
        """The fit that this scenario comes from, before any edit; None if it comes from none."""
        if self.fit is None:
            return None
        if not self.note and self._has_presets_fit:
            return self._unedited
        settings = {"format": FORMAT, "model": self.model, "preset": self.preset}
        settings |= {"note": self.note, "points": self.points, "seed": self.seed}
        settings |= {"time_unit": self.time_unit, **self._fit_settings}
        settings |= self.edited_from or self._past_settings
        return Scenario.from_dict(settings)

    @cached_property
    def departs_from_fit(self) -> bool:
        """Whether the run differs from its fit within the years of the data."""
        if self.fit is None or self.fitted is None:
            return False
        return _past(self, self.fit.data_end) != _past(self.fitted, self.fit.data_end)

    @property
    def why_no_intervals(self) -> str:
        """Why its uncertainty does not apply. Empty if it does, or if it carries none."""
        if self.uncertainty and self.departs_from_fit:
            return (
                "There are no intervals, because the run differs from its fit in the years of data."
            )
        if self.uncertainty and self.is_stochastic:
            return "There are no intervals from the fit, because the run has noise."
        return ""

    @property
    def is_uncertain(self) -> bool:
        """Whether runs can be drawn from its `uncertainty`."""
        return self.uncertainty is not None and not self.why_no_intervals

    @property
    def origin(self) -> str:
        """Where the starting values come from, in words."""
        if self.fit is None:
            return self._description
        remark = self.note or (self.preset_entry.summary if self._has_presets_fit else "")
        return self.fit.describe(remark, edited=self.departs_from_fit)

    @property
    def has_memory(self) -> bool:
        return any(phase.order < 1 for phase in self.phases)

    @property
    def has_scheme(self) -> bool:
        return any(phase.scheme for phase in self.phases)

    def by_default_solver(self) -> "Scenario":
        """Without the chosen schemes. Noise keeps its step, and so its random numbers."""
        if not self.has_scheme:
            return self
        phases = self.to_dict()["phases"]
        for phase in phases:
            for key in ("scheme", "terms", *(() if "noise" in phase else ("step",))):
                phase.pop(key, None)
        return self.replace(phases=phases)

    @cached_property
    def _hash(self) -> int:
        values = (*self.parameters.values(), *self.initial.values())
        return hash((self.model, values, self.t_end, self.phases, self.course))

    def __hash__(self) -> int:
        return self._hash  # kept, because every run looks its scenario up

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario.from_dict, (self.to_dict(),)


@lru_cache(maxsize=16)
def even_times(t_end: float, points: int) -> np.ndarray:
    """Shared between callers, who must leave it as it is."""
    return np.arange(points) * t_end / (points - 1)


@lru_cache(maxsize=16)
def _of_preset(model: Model, name: str, _entry: Preset) -> Scenario:
    """The entry tells a recalibrated country from the one in the cache."""
    return Scenario.from_dict({"format": FORMAT, "model": model, "preset": name})


def _edited_from(fields: Mapping[str, Any], given: Any) -> dict[str, Any]:
    if not checks.table(given, "edited_from", [*PAST, "t_end"]):
        return {}
    named = {"format": FORMAT} | {key: fields[key] for key in ("model", "preset", "time_unit")}
    return Scenario.from_dict(named | {"fit": None} | dict(given))._past_settings


def _past(scenario: Scenario, until_year: float) -> tuple[Any, ...]:
    """All that shapes a run until then. Times are rounded, as they are typed in calendar years."""
    end = scenario.calendar.time(until_year)
    changes = [(i.parameter, round(i.start, 9), i.value, i.ramp) for i in scenario.course]
    earlier = sorted((c for c in changes if c[1] < end), key=lambda change: change[:2])
    phases = [
        replace(phase, until=min(stop, end) if phase.until else end)
        for start, stop, phase in scenario.spans
        if start < end
    ]
    return scenario.parameters, scenario.initial, scenario.calendar, phases, earlier


def preset_values(scenario: Scenario) -> Mapping[str, float]:
    """The parameter values that the scenario's preset starts from."""
    return preset_parameters(scenario.model, scenario.preset_entry)
