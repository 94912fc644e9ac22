"""The implementation model: from a TAC to what fishers try to land."""

from typing import Annotated

from pydantic import Field

from mse.arrays import Array
from mse.contracts.random import RandomStreams
from mse.settings import LogSd, Number, settings


@settings
class ImplementationError:
    bias: Annotated[Number, Field(ge=-1)] = 0.0
    """The mean catch is the TAC times 1 + bias."""
    sd: LogSd = 0.0
    """Of the logarithm of the catch around that mean."""

    def intended_catch(self, tac: Array, year: int, random: RandomStreams) -> Array:
        catch = tac * (1 + self.bias)
        if self.sd == 0:
            return catch
        return catch * random.mean_one(random.normal("implementation", year), self.sd)
