"""What does not change with fishing: growth, mass, maturity, eggs, and the sizes of recruits."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammainc, ndtr

from mse.arrays import Array
from mse.errors import MseError
from operating_models.size_structured.settings import Growth, Recruits, Sex, SizeSettings

_NO_GROWTH = 1e-9


@dataclass(frozen=True)
class Biology:
    edges: Array
    growth: tuple[Growth, ...]
    mass: Array
    """In tonnes, as (sex, class, 1)."""
    mature: Array
    eggs: Array
    """These two are by class, of the last sex. Eggs are in no particular unit."""
    recruits: Array
    """The shares of one recruit, as (sex, class, 1)."""
    _moults: dict[float, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, model: SizeSettings) -> "Biology":
        edges, sexes = model.sizes.edges, model.sexes
        middles, spawner = (edges[:-1] + edges[1:]) / 2, list(sexes.values())[-1]
        mass = np.array([_mass(name, sex, middles) for name, sex in sexes.items()])
        mature = spawner.maturity.by_class(edges) if spawner.maturity else 0 * middles
        eggs = mass[-1] if model.eggs_exponent is None else middles**model.eggs_exponent
        recruits = np.tile(recruit_sizes(model.recruits, edges) / len(sexes), (len(sexes), 1))
        growth = tuple(sex.growth for sex in sexes.values())
        return cls(edges, growth, mass[..., None], mature, mature * eggs, recruits[..., None])

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def moult(self, pace: float = 1.0) -> Array:
        """As (sex, to, from). `pace` multiplies every increment."""
        if pace not in self._moults:
            self._moults[pace] = np.array([transition(g, self.edges, pace).T for g in self.growth])
        return self._moults[pace]

    def __deepcopy__(self, _: object) -> "Biology":
        return self


def transition(growth: Growth, edges: Array, pace: float = 1.0) -> Array:
    """The chance of each class a season later, as (from, to). No animal shrinks."""
    middles, width = (edges[:-1, None] + edges[1:, None]) / 2, edges[1] - edges[0]
    mean, gap = pace * (growth.intercept + growth.slope * middles), edges[1:-1] - middles
    if growth.variance_per_mm is None:
        below = ndtr((gap - mean) / growth.sd)
    else:
        # Averaged over the places in a class, so that an increment under its width is not lost.
        mean, scale = np.maximum(mean, _NO_GROWTH), growth.variance_per_mm
        ends = (_shortfall(gap + side * width / 2, mean, scale) for side in (1, -1))
        below = np.subtract(*ends) / width
    below = np.where(gap > 0, below, 0.0)
    moulted = np.maximum(np.diff(below, axis=1, prepend=0.0, append=1.0), 0.0)
    if growth.skips_moult is None:
        return moulted
    skips = growth.skips_moult.by_class(edges)
    return (1 - skips)[:, None] * moulted + np.diag(skips)


def _shortfall(length: Array, mean: Array, scale: float) -> Array:
    """The mean of max(length - X, 0) for a gamma X: the integral of its distribution function."""
    x, shape = np.maximum(length, 0.0) / scale, mean / scale
    return scale * x * gammainc(shape, x) - mean * gammainc(shape + 1, x)


def recruit_sizes(recruits: Recruits, edges: Array) -> Array:
    width = edges[1] - edges[0]
    mean, sd = recruits.mean or edges[0] + 1.5 * width, recruits.sd or width
    ends = np.minimum(edges, recruits.largest or np.inf)
    shares = np.diff(gammainc((mean / sd) ** 2, ends * mean / sd**2))
    if not shares.sum() > 1e-3:
        raise MseError(
            f"Hardly any recruit has a size from {edges[0]:g} to {ends[-1]:g} mm. Check "
            "om.recruits and om.sizes."
        )
    return shares / shares.sum()


def _mass(name: str, sex: Sex, middles: Array) -> Array:
    if not sex.mass_by_class:
        return sex.mass.tonnes(middles)
    if len(sex.mass_by_class) != middles.size:
        raise MseError(
            f"om.{name}.mass_by_class has {len(sex.mass_by_class)} values, and om.sizes gives "
            f"{middles.size} classes. Give one for each."
        )
    return 1e-6 * np.array(sex.mass_by_class)
