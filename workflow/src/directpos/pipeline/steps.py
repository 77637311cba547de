"""A step of the workflow, and the key that changes whenever its result might."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from directpos.pipeline import layout
from directpos.provenance.digests import short_digest


@dataclass(frozen=True)
class InputFile:
    """Data that the workflow reads and did not make."""

    name: str
    """A relative path that says nothing about the user's machine."""
    sha256: str
    url: str | None = None
    """Without credentials."""
    credit: str | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """One job of a rule or, for Monte-Carlo rules, all batches of one experiment."""

    rule: str
    outputs: Sequence[str]
    code: str = ""
    """A digest of the code that it runs."""
    settings: Any = None
    """All else that decides its result, as JSON."""
    after: Sequence["Step"] = ()
    """The steps whose results it reads."""
    reads: Sequence[InputFile] = ()
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """Paths for the rule's named inputs."""
    options: Sequence[str] = ()
    """Words for the rule's command."""
    product: bool = False
    """Whether its outputs are results to publish, and not just a means to them."""

    @cached_property
    def key(self) -> str:
        upstream = [step.key for step in self.after], [(f.name, f.sha256) for f in self.reads]
        return short_digest([self.rule, self.outputs, self.code, self.settings, upstream])

    @property
    def output(self) -> str:
        return self.outputs[0]

    @property
    def recipe(self) -> str:
        """A file named by the key. As the rule's input, it makes Snakemake notice a new key."""
        return layout.RECIPE.format(key=self.key)

    def describe(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "rule": self.rule,
            "outputs": list(self.outputs),
            "code": self.code,
            "settings": self.settings,
            "after": [step.key for step in self.after],
            "reads": [vars(file) for file in self.reads],
            "product": self.product,
        }


def with_ancestors(steps: Iterable[Step]) -> list[Step]:
    """`steps` and all that they build on, each after what it needs."""
    found: dict[str, Step] = {}

    def visit(step: Step) -> None:
        if step.output not in found:
            for earlier in step.after:
                visit(earlier)
            found[step.output] = step

    for step in steps:
        visit(step)
    return list(found.values())


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
