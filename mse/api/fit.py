"""`mse.fit`: condition a model on a fishery, and check the fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from mse.conditioning.assessment import Assessment, assess_set
from mse.conditioning.diagnostics import Diagnosis, profile, retrospective
from mse.conditioning.fitting import best_fit
from mse.config.catalogue import CONFIG_VERSION
from mse.config.reference_set import Models
from mse.config.request import Request
from mse.errors import unknown, warn_of
from mse.output import FORMAT_VERSION, Location, output_folder, write
from mse.records import config_text, json_text, settled, versions
from mse.reporting.fit_report import fit_report
from mse.settings import Whole, settings
from mse.trees import plain

FIT_FILES = ("fit.json", "report.html", "config.yaml")


@settings
class FitOptions:
    profile: str | None = None
    peels: Annotated[Whole, Field(ge=0)] = 5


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


def fit(
    *, om: Any = None, fishery: Any = None, out: Location | None = None, **settings: Any
) -> Fit | dict[str, Fit]:
    """Fit a model to a fishery. A reference set gives a `Fit` for each member, by name.

    Keywords are the settings of `mse fit`. Files are written only if `out` names a folder.
    """
    models, options = compose_fit({"om": om, "fishery": fishery, **settings})
    if out is None:
        fits, _ = fit_models(models, options)
    else:
        with output_folder(out, FIT_FILES) as folder:
            fits = write_fit(models, options, folder)
    warn_of(fit_warnings(fits))
    return fits if models.is_set else fits[models.name]


def compose_fit(given: Mapping[str, Any]) -> tuple[Models, FitOptions]:
    request = Request(given, ["om", "fishery"], [FitOptions])
    return request.models(), request.options(FitOptions)


def fit_models(models: Models, options: FitOptions) -> tuple[dict[str, Fit], dict[str, Diagnosis]]:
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


def write_fit(models: Models, options: FitOptions, folder: Path) -> dict[str, Fit]:
    fits, diagnoses = fit_models(models, options)
    config = config_text(
        {"format_version": CONFIG_VERSION, **models.settings(), "checksums": models.checksums()}
    )
    content = {"members": plain(fits)} if models.is_set else plain(fits[models.name])
    write(folder / "config.yaml", config)
    write(folder / "fit.json", json_text({"format_version": FORMAT_VERSION, **content}))
    page = fit_report(
        plain(fits),
        diagnoses,
        plain(models.inputs()),
        title=f"Fit of {models.title}",
        warnings=fit_warnings(fits),
        caveats=models.caveats(),
        settings=config,
        versions=versions(),
    )
    write(folder / "report.html", page)
    return fits


def fit_warnings(fits: Mapping[str, Fit]) -> list[str]:
    return [f"{name}: {warning}" for name, each in fits.items() for warning in each.warnings]
