"""`mse explore`"""

import sys
import webbrowser
from functools import partial

from mse.api.explore import Explorer, Exploring
from mse.api.runner import Runner
from mse.cli.arguments import Line
from mse.cli.server import Desk, listening, serve
from mse.config.check import configure
from mse.errors import MseError
from mse.execution.engine import Engine
from mse.execution.scheduling import Workers
from mse.reporting.terminal import say
from mse.user_code.loading import activate


def main(line: Line) -> None:
    study, desk = line.checked(partial(configure, Exploring)), Desk()
    if study.storage.keep:
        raise MseError("The page needs every variable, and stores none. Leave out keep=.")
    with listening(study.serving.port) as listener, Workers(study.machine, study.size) as workers:
        say(f"Fitting {study.models.title}, and running {study.procedure.name} once...", "dim")
        activate(study.procedure.value, *(member.value for member in study.models.members))
        explorer = Explorer(study, line.catalogue, Runner(Engine(workers, desk.check)))
        explorer.table({})  # so that a study which cannot run stops here
        address = serve(explorer, desk, listener)
        say(f"Open {address}\nCtrl-C stops it.")
        sys.stdout.flush()
        if study.serving.browser:
            webbrowser.open(address)
        try:
            desk.work_for_ever()
        except KeyboardInterrupt:
            say("Stopped.")
