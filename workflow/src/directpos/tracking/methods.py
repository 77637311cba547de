"""The tracking methods by name. A method's code is imported only when it runs."""

from dataclasses import dataclass
from pkgutil import resolve_name

from directpos.errors import InputError
from directpos.settings import unknown_name
from directpos.tracking.settings import MethodSettings


@dataclass(frozen=True)
class Method:
    """A package with a module `settings` and a module `tracker`.

    `tracker.track(windows, settings, generators)` returns one `Trajectory` per generator.
    """

    package: str
    settings_class: str

    @property
    def settings(self) -> type[MethodSettings]:
        return resolve_name(f"{self.package}.settings:{self.settings_class}")

    @property
    def module(self) -> str:
        return f"{self.package}.tracker"


METHODS = {
    "paper": Method("directpos.tracking.paper", "PaperSettings"),
    "robust": Method("directpos.tracking.robust", "RobustSettings"),
    "coherent": Method("directpos.tracking.coherent", "CoherentSettings"),
    "two-step": Method("directpos.tracking.two_step", "TwoStepSettings"),
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(unknown_name("method", name, list(METHODS)))
    return METHODS[name]
