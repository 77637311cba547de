"""Read a YAML file that a person typed.

Plain values are numbers, booleans or null only where YAML 1.2 says so: `3.75e9` is a number, and
`10:20`, `007`, `no` and `2024-03-01` are text, which a setting's type converts if it needs to.
Keys are always text.
"""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from directpos.errors import InputError
from directpos.sources.text import read_text

_TAG = "tag:yaml.org,2002:"
_PLAIN_VALUES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}
# What copying from a web page or a PDF brings along.
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "−": "-"})
_CURLY_QUOTED = re.compile(r"[“„‘].*[”“’]")


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(_TAG + tag, re.compile(f"(?:{form})$")) for tag, form in _PLAIN_VALUES.items()]
    }

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        node = super().compose_scalar_node(anchor)
        if node.style is None and _CURLY_QUOTED.fullmatch(node.value):
            raise _mistake(node, "these quotes are typographic; type straight ones")
        return node

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                if key.value in lines:
                    raise _mistake(key, f"{key.value!r} is set on line {lines[key.value]} already")
                lines[key.value] = key.start_mark.line + 1
                key.tag = _TAG + "str"
        return node


def _mistake(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file; an empty file gives an empty one."""
    text = _without_tabs(path, read_text(path).translate(_LOOKALIKES))
    try:
        documents = [values for values in yaml.load_all(text, _Loader) if values is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(path, text, error)) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if len(documents) > 1:
        raise InputError(f"{path} holds several documents; remove the `---` between them")
    if documents and not isinstance(documents[0], dict):
        raise InputError(f"{path} must hold `key: value` lines, with a space after the colon")
    return documents[0] if documents else {}


def _without_tabs(path: Path, text: str) -> str:
    """Tabs are as good as spaces, unless both indent and the nesting depends on a tab's width."""
    tabbed = re.search(r"(?m)^ *\t[ \t]*[^\s#]", text)
    if tabbed and re.search(r"(?m)^ [ \t]*[^\s#]", text):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise InputError(f"{path}, line {line}: a tab indents this line; indent all with spaces")
    return text.replace("\t", "  ")


def _explain(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    problem = str(error.problem)
    unclosed = "flow" in str(error.context) or "quoted" in str(error.context)
    mark = error.context_mark if unclosed or "simple key" in str(error.context) else None
    mark = mark or error.problem_mark
    number = mark.line if mark else 0
    if "escape" in problem:
        problem += "; put a path with backslashes in single quotes"
    elif "mapping values" in problem or "block end" in problem:
        problem += "; check the indentation, and quote a value that holds ': '"
    elif unclosed:
        problem += "; close the bracket or quote, and quote a value that holds { or ["
    return f"{path}, line {number + 1} ({text.split(chr(10))[number].strip()[:60]!r}): {problem}"
