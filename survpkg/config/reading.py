"""Reads a config's YAML files into plain settings, and merges them."""

from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import yaml

from survpkg.basics import limits
from survpkg.basics.text import to_utf8
from survpkg.errors import InputError, located

DEFAULT_CONFIG = Path("config/config.yaml")


class _Loader(yaml.SafeLoader):
    """A YAML loader that leaves values as text, since `no` and `01` may name a column or a level."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        start: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for start, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.depth, self.sizes = 0, dict[yaml.Node, int]()

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Read a node, within the limits on depth and size. An alias counts as all that it repeats."""
        self.depth += 1
        limits.CONFIG_DEPTH.enforce(self.depth, "it")
        is_alias, node = self.check_event(yaml.AliasEvent), super().compose_node(parent, index)
        self.depth -= 1
        assert node is not None
        if is_alias and node not in self.sizes:
            raise yaml.MarkedYAMLError(problem="an alias is inside itself", problem_mark=node.start_mark)
        if not is_alias:
            self.sizes[node] = 1 + sum(self.sizes[child] for child in _children(node))
            limits.CONFIG_VALUES.enforce(self.sizes[node], "it")
            _refuse_repeated_keys(node)
        return node


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _refuse_repeated_keys(node: yaml.Node) -> None:
    """Refuse a mapping that has a key twice, as YAML would silently drop the first entry."""
    seen: set[Hashable] = set()
    for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
        if isinstance(key, yaml.ScalarNode):
            if (name := key.value) in seen:
                problem = f"the key {name!r} appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(name)


def read_settings(path: Path) -> dict[str, Any]:
    """The plain settings in a YAML file."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.CONFIG_BYTES.most + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. `survpkg init DIR` starts a project.") from None
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    with located(str(path)):
        limits.CONFIG_BYTES.enforce(len(content), "it")
        settings = _load(to_utf8(content)[0].decode().replace("\u00a0", " "))  # as web pages have it
    if not isinstance(settings, dict):
        raise InputError(f"{path} must be a mapping with the keys 'datasets' and 'analyses'.")
    return settings


def _load(text: str) -> object:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        problem = "it has a tab. Use spaces" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{line}not valid YAML: {problem}.") from None
    except yaml.reader.ReaderError as error:
        line = str(text.count("\n", 0, error.position) + 1)
        raise InputError(f"line {line}: not valid YAML: it has a control character.") from None
    except InputError:
        raise
    except ValueError, KeyError, AttributeError:
        raise InputError("not valid YAML: a value doesn't suit its !!tag. Remove the tag.") from None


def merged(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Settings in which each layer adds to the earlier ones, and overrides them key by key."""
    settings: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            both_nest = isinstance(value, Mapping) and isinstance(settings.get(key), Mapping)
            settings[key] = merged([settings[key], value]) if both_nest else value
    return settings
