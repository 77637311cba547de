"""A suspected mistake."""

from collections.abc import Iterable
from dataclasses import dataclass

from directpos.formats.recording import Recording

CONJUGATE = "Import with the other `phase_sign`, or conjugate `csi`."
CALIBRATE = (
    "Run `directpos calibrate RECORDING --reference START:STOP --out FILE` on a stretch with known "
    "positions, or give the dataset a `calibration`."
)
REORDER = "List the anchors in the order of the channels, or state that order as `anchors.names`."
RESCALE = "State the `unit` of the anchors when importing; a recording holds metres."
FREE_TRANSMITTER = "Track with `robust` or `coherent` and the setting `transmitter: free`."

_MOST_NAMES = 8


@dataclass(frozen=True)
class Finding:
    """What seems wrong, why, and what to do."""

    kind: str
    evidence: str
    cure: str

    def __str__(self) -> str:
        return f"warning: {self.kind}: {self.evidence}\n  cure: {self.cure}"


def listed(items: Iterable[str]) -> str:
    """The first few, and how many more there are."""
    shown = list(items)
    more = f" and {len(shown) - _MOST_NAMES} more" if len(shown) > _MOST_NAMES else ""
    return ", ".join(shown[:_MOST_NAMES]) + more


def named(recording: Recording, chosen: Iterable[bool]) -> str:
    """The names of the chosen anchors."""
    return listed(name for name, take in zip(recording.anchor_names, chosen, strict=True) if take)
