"""`mse.fit`: condition a model on a fishery, and check the fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field

from mse.conditioning.assessment import Assessment, assess_set
from mse.conditioning.diagnostics import Diagnosis, profile, retrospective
from mse.conditioning.fitting import best_fit
from mse.config.check import Command, configure
from mse.config.entries import Models
from mse.config.origins import inputs
from mse.errors import unknown, warn_of
from mse.output import FORMAT_VERSION, Location, output_folder, write
from mse.records import config_text, json_text, settled, versions
from mse.reporting.fit_report import fit_report
from mse.settings import Whole, settings
from mse.trees import plain
from mse.user_code.loading import activate, running_user_code

FIT_FILES = ("fit.json", "report.html", "config.yaml")


@settings
class FitOptions:
    profile: str | None = None
    peels: Annotated[Whole, Field(ge=0)] = 5


@dataclass(frozen=True)
class Fitting(Command):
    models: Models
    options: FitOptions

    unstored: ClassVar[tuple[str, ...]] = ("options",)


@dataclass(frozen=True)
class Fit(Assessment):
    """One model's best fit: `estimates`, `standard_errors`, `nll`, and the checks on them."""

    om: str
    fishery: str
    resolved: dict[str, Any]
    """Settings that were worked out from the data, such as `f_init=auto`."""
    profile_intervals: dict[str, tuple[float | None, float | None]]
    """95%, for the profiled parameter. An end that the data do not give is None."""
    mohns_rho: float | None


@running_user_code()
def fit(
    *, om: Any = None, fishery: Any = None, out: Location | None = None, **settings: Any
) -> Fit | dict[str, Fit]:
    """Fit a model to a fishery. A reference set gives a `Fit` for each member, by name.

    Keywords are the settings of `mse fit`. Files are written only if `out` names a folder.
    """
    task = configure(Fitting, {"om": om, "fishery": fishery, **settings})
    fits = _fit_models(task)[0] if out is None else fit_into(task, out)
    warn_of(fit_warnings(fits))
    return fits if task.models.is_set else fits[task.models.name]


def fit_into(task: Fitting, out: Location) -> dict[str, Fit]:
    with output_folder(out, FIT_FILES) as folder:
        fits, diagnoses = _fit_models(task)
        _write_fit(task, fits, diagnoses, folder)
    return fits


def _fit_models(task: Fitting) -> tuple[dict[str, Fit], dict[str, Diagnosis]]:
    models, options = task.models, task.options
    activate(*(member.value for member in models.members))
    fitted = {m.name: best_fit(m.value, models.fishery.value) for m in models.members}
    free = dict.fromkeys(name for each in fitted.values() for name in each.problem.space.names)
    if options.profile is not None and options.profile not in free:
        raise unknown("estimated parameter", options.profile, free)
    fits, diagnoses = {}, {}
    for member, (name, found) in zip(models.members, assess_set(fitted).items(), strict=True):
        model, names = fitted[name], fitted[name].problem.space.names
        chosen = options.profile if options.profile in names else next(iter(names), None)
        curve = profile(model, chosen) if chosen else None
        diagnoses[name] = Diagnosis(model, curve, retrospective(model, options.peels))
        fits[name] = Fit(
            **vars(found),
            om=name,
            fishery=models.fishery.name,
            resolved=settled(member.value, model.problem.model, "om."),
            profile_intervals={curve.parameter: curve.interval} if curve else {},
            mohns_rho=diagnoses[name].retrospective.mohns_rho,
        )
    return fits, diagnoses


def _write_fit(
    task: Fitting, fits: Mapping[str, Fit], diagnoses: Mapping[str, Diagnosis], folder: Path
) -> None:
    models, config = task.models, config_text(task.settings())
    content = {"members": plain(fits)} if models.is_set else plain(fits[models.name])
    write(folder / "config.yaml", config)
    write(folder / "fit.json", json_text({"format_version": FORMAT_VERSION, **content}))
    page = fit_report(
        plain(fits),
        diagnoses,
        plain(inputs(models.fishery, *models.members)),
        title=f"Fit of {models.title}",
        warnings=fit_warnings(fits),
        caveats=models.caveats(),
        settings=config,
        versions=versions(),
    )
    write(folder / "report.html", page)


def fit_warnings(fits: Mapping[str, Fit]) -> list[str]:
    return [f"{name}: {warning}" for name, each in fits.items() for warning in each.warnings]
