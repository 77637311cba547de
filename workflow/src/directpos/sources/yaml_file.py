"""Read a YAML file that a person typed."""

from pathlib import Path
from typing import Any

import yaml

from directpos.errors import InputError


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file; an empty file gives an empty one."""
    try:
        values = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} must hold `key: value` lines")
    return values or {}
