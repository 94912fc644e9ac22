"""What the live page asks for: the real closed loop, on the same futures, at other settings."""

import json
import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Annotated, Any, ClassVar

import xarray as xr
from pydantic import Field

from mse.api.report import REPORT_FILES, comparison_of, write_report
from mse.api.runner import Runner
from mse.api.searching import adopted, search_for
from mse.building import build
from mse.config.catalogue import SHIPPED, Catalogue
from mse.config.check import Command, configure
from mse.config.entries import Entry
from mse.config.gather import Given
from mse.config.study import Study
from mse.config.tuning import BASE_CASE, TunedStudy, task_of
from mse.contracts.model import sized
from mse.contracts.procedure import Procedure
from mse.errors import MseError
from mse.evaluation.comparison import Comparison
from mse.evaluation.goal import Goal, changed, numeric_settings
from mse.evaluation.measures import Measure
from mse.evaluation.sliders import sliders
from mse.evaluation.statistics import STATISTICS
from mse.evaluation.summary import POOLED
from mse.evaluation.yardsticks import MEANINGS, Risk
from mse.output import new_folder, output_folder, safe_name, write
from mse.records import config_text
from mse.reporting import notes
from mse.reporting.comparison_report import comparison_report
from mse.reporting.decision_tables import decision_table, requirements_line
from mse.reporting.page import render
from mse.reporting.risk_notes import yardsticks_line
from mse.reporting.style import data_uri
from mse.reporting.trajectories import overlay_figure
from mse.reporting.wording import heading, is_a_percentage, reading
from mse.settings import Whole, settings
from mse.simulation.robustness import Robustness
from mse.trees import plain

MOST_PINNED = 5
_REMEMBERED = 16  # runs
_TARGETS = (
    "final_depletion",
    "mean_catch",
    "risk3",
    "biomass_change",
    "cpue_change",
    "lowest_cpue",
    "aav",
)


@settings
class Serving:
    port: Annotated[Whole, Field(ge=0, le=65535)] = 0
    """0 is any that is free."""
    browser: bool = True


@dataclass(frozen=True)
class Exploring(Study):
    serving: Serving

    unstored: ClassVar[tuple[str, ...]] = (*Study.unstored, "serving")


@dataclass(frozen=True)
class _OneTest(Command):
    robustness: Entry[Robustness]


@dataclass(frozen=True)
class Request:
    """What the page shows, once it is checked."""

    values: dict[str, float | None]
    """The settings that have been moved."""
    model: str
    test: str
    risk: Risk


class Explorer:
    """Each public method takes a request's JSON, and returns its answer's."""

    def __init__(self, study: Exploring, catalogue: Catalogue, runner: Runner) -> None:
        self._study, self._runner = study, runner
        self._fishery = study.models.fishery.value
        stocks = [sized(fit.best().stock) for fit in runner.condition(study.models)[0].values()]
        limits = [each.size_limits for each in stocks if each is not None]
        present = float(limits[0].minimum[0]) if len(limits) == len(stocks) and limits[0] else None
        self._sliders = {s.name: s for s in sliders(study.procedure.value, self._fishery, present)}
        self._tests = self._usable_tests(catalogue)
        self._models = [POOLED] * (len(stocks) > 1) + [
            member.name for member in study.models.members
        ]
        self._pinned: dict[str, dict[str, float | None]] = {}
        self._pins, self._saves, self._tried = count(1), count(1), {BASE_CASE.name: None}
        self._runs: dict[str, xr.Dataset] = {}
        self._folder: Path | None = None

    def _usable_tests(self, catalogue: Catalogue) -> dict[str, Entry[Robustness]]:
        study, found = self._study, {BASE_CASE.name: BASE_CASE}
        for name in catalogue.names("robustness"):
            with suppress(MseError):
                test = configure(
                    _OneTest, Given({"robustness": name}, catalogue=catalogue)
                ).robustness
                for member in study.models.members:
                    test.value.check(member.name, member.value, self._fishery, study.futures.years)
                found.setdefault(name, test)
        if (given := study.robustness).value != BASE_CASE.value:
            name = "custom" if given.name == BASE_CASE.name else given.name
            found = {name: replace(given, name=name)} | {
                k: v for k, v in found.items() if k != name
            }
        return found

    def page(self, nonce: str) -> str:
        study, risk = self._study, self._study.yardsticks.risk
        targets = [Measure.read(name, STATISTICS) for name in _TARGETS]
        return render(
            "explore.html",
            title=f"{study.procedure.name} on {study.models.title}",
            sliders=list(self._sliders.values()),
            models=self._models,
            tests={
                name: test.value.in_words() or "the base case" for name, test in self._tests.items()
            },
            quantities=MEANINGS,
            risk={"of": risk.quantity, "below": risk.below or ""},
            targets=[
                (m.name, heading(m, self._fishery.units), is_a_percentage(m)) for m in targets
            ],
            nonce=nonce,
        )

    def table(self, asked: Any) -> dict[str, Any]:
        request = self._checked(asked)
        comparison = self._compared(request)
        self._tried[request.test] = None
        table = decision_table(comparison, request.model, brief=True)
        return {
            "table": render("explore_table.html", table=table),
            "note": f"{requirements_line(comparison)} {yardsticks_line(comparison)}".strip(),
            "numbers": {
                row.name: dict(zip(table.codes, [e.value for e in row.entries], strict=True))
                for row in table.rows
            },
            "values": numeric_settings(self._rule(request.values).value, self._fishery),
            "pinned": list(self._pinned),
        }

    def figure(self, asked: Any) -> dict[str, Any]:
        comparison = self._compared(request := self._checked(asked))
        warnings = [*notes.foremost(comparison), *notes.failures(comparison)]
        return {"figure": data_uri(overlay_figure(comparison, request.model)), "warnings": warnings}

    def pin(self, asked: Any) -> dict[str, Any]:
        request = self._checked(asked)
        if len(self._pinned) == MOST_PINNED:
            raise MseError(f"At most {MOST_PINNED} candidates can be pinned. Unpin one first.")
        self._results(request.values, request.test)  # so that a rule which cannot run is not pinned
        name = f"{self._study.procedure.name}_{next(self._pins)}"
        self._pinned[name] = request.values
        moved = ", ".join(
            f"{k}={'off' if v is None else f'{v:g}'}" for k, v in request.values.items()
        )
        return {"message": f"Pinned as {name}: {moved or 'the settings that it started with'}."}

    def unpin(self, asked: Any) -> dict[str, Any]:
        del self._pinned[name := _one_of(self._pinned, asked, "name")]
        return {"message": f"{name} is no longer pinned."}

    def tune(self, asked: Any) -> dict[str, Any]:
        request, slider = (
            self._checked(asked),
            self._sliders[_one_of(self._sliders, asked, "parameter")],
        )
        name, target = _one_of(_TARGETS, asked, "statistic"), asked.get("target")
        if type(target) not in (int, float) or not 0 <= target < 1e12:
            raise MseError("The target should be a number, and not a negative one.")
        goal = Goal(
            parameter=(slider.name,),
            statistic=name,
            target=target,
            bounds={slider.name: [slider.lower, slider.upper]},
            evaluations=30,
        )
        study = self._study_of(request.values, request.test)
        if request.model != POOLED:
            member = next(each for each in study.models.members if each.name == request.model)
            study = replace(study, models=replace(study.models, members=(member,), weights=(1.0,)))
        parts = {
            each: getattr(study, each) for each in Study.__dataclass_fields__ if each in vars(study)
        }
        parts |= {
            "yardsticks": replace(study.yardsticks, risk=request.risk),
            "judging": replace(study.judging, at_most={}, at_least={}),
        }
        found = search_for(task := task_of(TunedStudy(**parts, goal=goal)), self._runner)
        (value,), achieved = (
            found.best,
            reading(task.measure, found.readings[found.best][0], self._fishery.units),
        )
        how = (
            "Tuned" if found.status == "converged" else "The target is out of reach. The nearest is"
        )
        message = f"{how}: {slider.name}={value:g} gives {achieved}."
        return {"set": {slider.name: value}, "message": message}

    def save(self, asked: Any) -> dict[str, Any]:
        """The pinned candidates, or else the present one, under every test looked at so far."""
        request, study = self._checked(asked), self._study
        rules = self._pinned or {study.procedure.name: request.values}
        self._folder = (
            self._folder
            or Path(study.out or new_folder("explore", study.models.name)).expanduser().absolute()
        )
        folder = next(f for n in self._saves if not (f := self._folder / f"saved_{n}").exists())
        study = replace(study, yardsticks=replace(study.yardsticks, risk=request.risk))
        tests = {**self._tried, request.test: None}
        with output_folder(folder, REPORT_FILES):
            entries = {
                n: adopted(study, self._rule(values).value, n) for n, values in rules.items()
            }
            runs = [
                self._runner.simulate(replace(study, procedure=entry, robustness=self._tests[test]))
                for entry in entries.values()
                for test in tests
            ]
            comparison = comparison_of(runs, study.judging)
            write_report(comparison, comparison_report(comparison), study.judging, folder)
            required = {"at_most": study.judging.at_most, "at_least": study.judging.at_least}
            stored = {**study.settings(), **required, "statistics": plain(study.judging.statistics)}
            write(folder / "config.yaml", config_text(stored))
            files = [self._written(folder, entry) for entry in entries.values()]
            names = [self._name_or_file(folder, self._tests[test]) for test in tests]
        words = [
            f"config={folder}",
            f"procedure={','.join(files)}",
            f"robustness={','.join(names)}",
        ]
        return {
            "message": f"Saved. The report is {folder / 'report.html'}",
            "command": shlex.join(["mse", "run", "-m", *words]),
        }

    def _written(self, folder: Path, entry: Entry[Any]) -> str:
        path = (
            folder / f"{'test_' if entry.group == 'robustness' else ''}{safe_name(entry.name)}.yaml"
        )
        write(path, config_text(entry.stored()))
        return str(path)

    def _name_or_file(self, folder: Path, test: Entry[Robustness]) -> str:
        if test.name in SHIPPED.names("robustness"):
            ours = configure(
                _OneTest, Given({"robustness": test.name}, catalogue=SHIPPED)
            ).robustness
            if ours.value == test.value:
                return test.name
        return self._written(folder, test)

    def _checked(self, asked: Any) -> Request:
        values = asked.get("values", {}) if isinstance(asked, dict) else None
        if not isinstance(values, dict) or not set(values) <= set(self._sliders):
            raise MseError(f"The settings that can be moved are: {', '.join(self._sliders)}.")
        level = asked.get("below")
        if level is not None and (type(level) not in (int, float) or not 0 < level < 1e12):
            raise MseError(
                "The danger level should be a number above zero, or empty for the usual one."
            )
        of = _one_of(MEANINGS, {"of": self._study.yardsticks.risk.quantity, **asked}, "of")
        risk = build(
            Risk,
            {"of": None if (of, level) == ("depletion", None) else of, "below": level},
            "risk.",
        )
        replace(self._study.yardsticks, risk=risk).check(self._study.futures.years)
        return Request(
            {name: self._sliders[name].checked(value) for name, value in sorted(values.items())},
            _one_of(self._models, {"model": self._models[0], **asked}, "model"),
            _one_of(self._tests, {"test": next(iter(self._tests)), **asked}, "test"),
            risk,
        )

    def _rule(self, values: Mapping[str, float | None]) -> Entry[Procedure]:
        return replace(self._study.procedure, value=changed(self._study.procedure.value, values))

    def _study_of(self, values: Mapping[str, float | None], test: str) -> Exploring:
        return replace(self._study, procedure=self._rule(values), robustness=self._tests[test])

    def _results(self, values: Mapping[str, float | None], test: str) -> xr.Dataset:
        key = json.dumps([values, test])
        results = (
            self._runs.pop(key)
            if key in self._runs
            else self._runner.simulate(self._study_of(values, test))
        )
        self._runs = dict([*self._runs.items(), (key, results)][-_REMEMBERED:])
        return results

    def _compared(self, request: Request) -> Comparison:
        yardsticks, shown = (
            replace(self._study.yardsticks, risk=request.risk),
            {"current": request.values, **self._pinned},
        )
        runs = [
            yardsticks.laid_on(self._results(values, request.test)) for values in shown.values()
        ]
        return comparison_of(runs, self._study.judging, names=list(shown))


def _one_of(choices: Any, asked: Any, key: str) -> str:
    value = asked.get(key) if isinstance(asked, dict) else None
    if not isinstance(value, str) or value not in choices:
        raise MseError(f"The {key} should be one of: {', '.join(choices) or 'none'}.")
    return value
