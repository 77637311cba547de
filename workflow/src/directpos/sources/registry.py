"""The foreign formats by name. A format's reader is imported only when it runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from directpos.errors import InputError
from directpos.settings import parse_settings, unknown_name
from directpos.sources.settings import Spec


@dataclass(frozen=True)
class Format:
    """A package with a module `settings` and a module `reader`.

    `reader.open_source(spec)` is a context manager that yields a `Recording`.
    """

    package: str
    spec_class: str

    @property
    def spec(self) -> type[Spec]:
        return resolve_name(f"{self.package}.settings:{self.spec_class}")

    @property
    def module(self) -> str:
        return f"{self.package}.reader"


FORMATS = {
    "recording": Format("directpos.sources.recording", "RecordingSpec"),
    "arrays": Format("directpos.sources.arrays", "ArraysSpec"),
    "techtile": Format("directpos.sources.techtile", "TechtileSpec"),
    "dichasus": Format("directpos.sources.dichasus", "DichasusSpec"),
}


def parse_spec(values: Mapping[str, Any], where: str) -> Spec:
    """Validate a spec from the file or key `where`. Its `format` is "arrays" unless it says."""
    name = str(values.get("format", "arrays"))
    if name not in FORMATS:
        raise InputError(f"{where}: {unknown_name('format', name, list(FORMATS))}")
    return parse_settings(FORMATS[name].spec, values, where)
