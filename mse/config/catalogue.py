"""The named fisheries, models and procedures, and a user's own YAML files, composed by Hydra."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.config.checksums import verified
from mse.errors import MseError, unknown
from mse.trees import Tree, merged

CONFIG_VERSION = 1
GROUPS = {
    "om": "operating model",
    "procedure": "procedure",
    "fishery": "fishery",
    "robustness": "robustness test",
}

_NAMING_FILES = (
    "_target_",
    "function",
    "model",
    "file",
    "also",
    "lengths",
    "data.also",
    "data.lengths",
)
_IDENTITIES = {"_target_", "function", "model", "based_on", "members", "catch", "data"}
_PACKAGE = Path(__file__).parents[1]
_SHIPPED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def shipped_names(group: str) -> list[str]:
    """A file whose name starts with `_` is only there to be built on."""
    return sorted(file.stem for file in (_SHIPPED / group).glob("[!_]*.yaml"))


def names(group: str) -> list[str]:
    return list(dict.fromkeys([*shipped_names(group), *_local_files(group)]))


def local_file(group: str, name: str) -> Path | None:
    """The user's own entry of that name, in a `conf` folder in the working directory."""
    file = _local_files(group).get(name)
    if file is None or name not in shipped_names(group):
        return file
    if file.read_bytes() != (_SHIPPED / group / f"{name}.yaml").read_bytes():
        raise MseError(f"'{file}' has the name of a shipped {GROUPS[group]}. Give it another.")
    return None


def entry(group: str, name: str) -> Tree:
    """A shipped one."""
    if name not in shipped_names(group):
        raise unknown(GROUPS[group], name, names(group))
    return copy.deepcopy(_shipped(group, name))


def _local_files(group: str) -> dict[str, Path]:
    files = sorted(Path("conf", group).glob("[!_.]*.y*ml"))
    return {file.stem: file for file in files}


def from_file(group: str, path: Path) -> Tree:
    """A user's file, which may build on entries of its group through Hydra's `defaults` list."""
    content = read_yaml(path)
    if isinstance(content.get("checksums"), dict) and isinstance(content.get("_target_"), str):
        content["_target_"] = verified(content["_target_"], content.pop("checksums"), path)
    defaults = content.get("defaults", [])
    defaults = [defaults] if isinstance(defaults, str) else defaults
    if not isinstance(defaults, list):
        raise MseError(f"In '{path}', defaults should be a list of names, such as [omp2007].")
    bases = [name for name in defaults if isinstance(name, str) and name in names(group)]
    if bases and len(set(map(str, defaults)) - {"_self_"}) > 1:
        raise MseError(f"In '{path}', defaults should name one {GROUPS[group]} to build on.")
    defaults = [name for name in defaults if name not in bases or name in shipped_names(group)]
    if "_self_" not in defaults:
        defaults = [*defaults, "_self_"]
    try:
        ConfigStore.instance().store("_file", {**content, "defaults": defaults}, group=group)
        composed = _compose(group, "_file")
    except MissingConfigException as error:
        missing = unknown(GROUPS[group], Path(error.missing_cfg_file or "").name, names(group))
        raise MseError(f"In '{path}': {missing}") from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise MseError(f"In '{path}': {str(error).splitlines()[0]}") from None
    if isinstance(composed.get("data"), str):  # so that `data.sheet` can stand beside it
        composed = merged({}, {"data.file": composed.pop("data"), **composed})
    if bases:  # the base is laid in later, with its settings for the fishery
        composed = {"based_on": bases[-1], **_as_in(content, composed)}
    elif group != "robustness" and not _IDENTITIES & set(composed):
        raise MseError(f"'{path}' should say what it builds on: add a line `based_on: NAME`.")
    return _anchored({"name": path.stem, **composed}, path.parent)


def _anchored(tree: Tree, folder: Path) -> Tree:
    """A file that a YAML file names is looked for beside it, then beside its `conf` folder."""
    places = [folder, *[folder.parent.parent] * (folder.parent.name == "conf")]

    def found(key: object, value: Any) -> Any:
        if isinstance(value, dict):
            return _anchored(value, folder)
        if isinstance(value, list):
            return [found(key, each) for each in value]
        if key in _NAMING_FILES and isinstance(value, str):
            file = value.rpartition(":")[0] if ".py:" in value else value
            return next((str(p / value) for p in places if (p / file).is_file()), value)
        return value

    return {key: found(key, value) for key, value in tree.items()}


def _as_in(own: Tree, composed: Tree) -> Tree:
    """The composed values of the keys that the file itself holds."""
    return {
        key: _as_in(value, composed[key]) if isinstance(value, dict) else composed[key]
        for key, value in own.items()
        if key in composed
    }


def read_yaml(path: Path) -> Tree:
    """The one reader of users' YAML files. It takes UTF-8 and UTF-16."""
    try:
        content = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise MseError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise MseError(f"'{path}', line {line}, is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise MseError(f"'{path}' is not YAML text. Save it as UTF-8.") from None
    if not isinstance(content, dict):
        raise MseError(f"'{path}' should hold settings, one `name: value` on each line.")
    if (version := content.pop("format_version", CONFIG_VERSION)) != CONFIG_VERSION:
        raise MseError(f"'{path}' has format {version}, which this mse cannot read. Upgrade mse.")
    return content


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice, where plain YAML keeps the last in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"'{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


@cache
def _shipped(group: str, name: str) -> Tree:
    return _compose(group, name)


def _compose(group: str, name: str) -> Tree:
    with _own_hydra():
        composed: Any = OmegaConf.to_container(compose(f"{group}/{name}"), resolve=True)
    return dict(composed.get(group, {}))


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra's state is global, and the caller may be a Hydra app: set theirs aside meanwhile."""
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(_SHIPPED), version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = theirs
