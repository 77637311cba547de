"""The base of every block of settings, and validation that speaks to the user."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from directpos.errors import InputError


class Settings(BaseModel):
    """A frozen block of settings. A field's docstring gives its meaning and unit."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in values:
                if key not in known:
                    raise ValueError(unknown_name("key", str(key), known))
        return values


Block = TypeVar("Block", bound=BaseModel)


def unknown_name(kind: str, name: str, known: list[str]) -> str:
    """The message for a name that is not in `known`, with the nearest one that is."""
    if nearest := difflib.get_close_matches(name, known, n=1):
        return f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?"
    return f"unknown {kind} {name!r}; choose from {', '.join(known)}"


def parse_settings(model: type[Block], values: Any, where: str) -> Block:
    """Validate `values`, which came from the file or key `where`. None means all defaults."""
    try:
        return model.model_validate({} if values is None else values)
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        raise InputError(f"{where}: {problems}") from None


def _describe(problem: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] not in ("value_error", "missing"):
        message += f", not {problem['input']!r}"
    return f"{key}: {message}" if key else message
