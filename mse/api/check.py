"""`mse.check_model`: hold any operating model to the contract that the shipped ones keep."""

from typing import Any

from mse.conditioning.fitting import condition
from mse.conditioning.promises import broken_promises
from mse.config.request import Request


def check_model(*, om: Any = None, **settings: Any) -> list[str]:
    """What the model gets wrong on this fishery, in plain words. A sound one gives an empty list.

    Keywords are `fishery=` or `data=`, and any settings of the two.
    """
    models = Request({"om": om, **settings}, ["om", "fishery"]).models()
    return [
        f"{member.name}: {problem}"
        for member in models.members
        for problem in broken_promises(condition(member.value, models.fishery.value))
    ]
