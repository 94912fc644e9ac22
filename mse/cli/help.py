"""Help texts. They import nothing, so that help is immediate."""

COMMANDS = {
    "run": """\
Test a procedure on simulated futures of a stock.

usage: mse run procedure=NAME om=NAME [setting=value ...]

settings:
  procedure=NAME        the catch-setting rule: a name from `mse list`, or a YAML file
  om=NAME               the operating model or reference set: a name, or a YAML file
  fishery=NAME          for a model that does not bring its own
  robustness=NAME       a test to add, such as die_off or creep
  replicates=1000       simulated futures
  years=20              managed seasons
  seed=1                the same seed gives every procedure the same futures
  workers=N             the most processes to use (default: one for each core)
  out=DIR               where to write (default: a new folder under runs/)
  config=FILE           repeat a run from its config.yaml, with any changes given
  procedure.X=  om.X=  fishery.X=  robustness.X=     one input; `mse list NAME` shows them
  observation.scale=1  observation.autocorrelation=0 error in future indices
  observation.lag.SERIES=1  observation.skip=SERIES  late data, and monitoring that stops
  implementation.bias=0  implementation.sd=0         catch against TAC
  procedure.interval=1                               seasons for which a TAC holds

writes: results.nc, performance.csv, report.html, config.yaml

examples:
  mse run procedure=omp2007 om=nightingale_m3
  mse run procedure=omp2007 om=nightingale procedure.alpha=18 replicates=500
  mse run procedure=constant_catch procedure.tac=150 om=nightingale_m4 out=study/150t
  mse run config=study/150t/config.yaml seed=2
""",
    "fit": """\
Fit an operating model to a fishery's data, and check the fit.

usage: mse fit om=NAME [fishery=NAME] [setting=value ...]

settings:
  om=NAME               a model or a reference set: a name from `mse list`, or a YAML file
  fishery=NAME          for a model that does not bring its own
  om.X=VALUE            fix a parameter, or free it with om.X=estimate
  profile=PARAMETER     which to profile (default: the one that sets the stock's size)
  peels=5               seasons taken away, one by one, in the retrospective analysis
  out=DIR               where to write (default: a new folder under runs/)

writes: fit.json, report.html, config.yaml

examples:
  mse fit om=nightingale_m3
  mse fit om=replacement_yield fishery=gough om.f_init=0.5
  mse fit om=production fishery=west_coast om.shape=fox om.depletion_first=estimate
""",
    "advise": """\
Apply a procedure to a real fishery, for next season's TAC.

usage: mse advise procedure=NAME fishery=NAME [setting=value ...]

settings:
  procedure=NAME        a name from `mse list`, or a YAML file
  fishery=NAME          a name, or a YAML file
  procedure.X=  fishery.X=    one input; `mse list NAME` shows them
  against=RUN_DIR       check the data since that run against the range that it predicted
  coverage=0.9          the share of the run's replicates that counts as its range
  previous=DIR          last season's advice, for a rule with a memory
  out=DIR               where to write (default: a new folder under runs/)

writes: advice.json, report.html, config.yaml

examples:
  mse advise procedure=omp2007 fishery=west_coast
  mse advise procedure=index_target fishery=gough_2021
  mse advise procedure=custom procedure.function=rules.py:my_rule fishery=gough
""",
    "reproduce": """\
Recompute the papers' figures, and print each beside the published one.

usage: mse reproduce [out=DIR]

writes: reproduction.csv
""",
    "list": """\
Show the fisheries, models and procedures, or the settings of one.

usage: mse list [NAME ...]

examples:
  mse list
  mse list omp2007
  mse list om=nightingale_m3
""",
}

_SUMMARIES = "\n".join(f"  {verb:<14}{text.splitlines()[0]}" for verb, text in COMMANDS.items())

OVERVIEW = f"""\
mse: management strategy evaluation for fisheries

usage: mse COMMAND [setting=value ...]      (or: python -m mse ...)

commands:
{_SUMMARIES}

examples:
  mse run procedure=omp2007 om=nightingale_m3
  mse run procedure=constant_catch procedure.tac=150 om=nightingale years=30
  mse fit om=replacement_yield fishery=gough
  mse advise procedure=omp2007 fishery=west_coast
  mse list nightingale_m3

`mse COMMAND --help` gives a command's settings, and `mse --version` the version.
"""
