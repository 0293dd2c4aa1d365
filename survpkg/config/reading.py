"""Reading config files."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from survpkg.errors import InputError


class _Loader(yaml.SafeLoader):
    """A loader that refuses a repeated key, where YAML would silently drop the first entry."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_settings(path: Path) -> dict[str, Any]:
    """The plain settings in a YAML file."""
    try:
        settings = yaml.load(path.read_bytes(), _Loader)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. `survpkg init DIR` starts a project.") from None
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} must be a mapping with the keys 'datasets' and 'analyses'.")
    return settings
