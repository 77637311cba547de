"""Where the Lund UWB flights are published. The Snakefile imports this, so it stays light."""

from typing import Literal, TypeAlias

from directpos.sources.settings import CreditedDownload

FlightNumber: TypeAlias = Literal[4, 7, 9, 10, 12]

CREDIT = (
    "Lund UWB flights, measured by Batstone, Oskarsson and Åström (Lund University), EUSIPCO 2016, "
    "doi:10.1109/EUSIPCO.2016.7760673; MIT licence"
)

_FOLDER = (
    "https://raw.githubusercontent.com/kalleastrom/LocoPositioningSystemSlam/"
    "60fd9ea1c5665d6705cea9d26f3d63f4e2d75240/data/data"
)
_SHA256 = {
    4: "92f445f866efc547a4606ef04f1fe46823503a46ca26819768cff243ba98cdb9",
    7: "6fad52659442e78063025a54766a4bcf5e9ebca83a46eaa5896a8dafdfb92c4c",
    9: "94e33252e0e200efa1e742ccdd7e87e95deac6115469710dadabcdb9cd514ee5",
    10: "cb2bf9432952c09747c06e18b75d882aa5c3f3a035ff1a9cfdc5b804d535f8cd",
    12: "4f88fe708d8d8cdebfd4546a934f33495b84adc09a615442093d336b57458893",
}

FLIGHTS = {
    number: CreditedDownload(url=f"{_FOLDER}/data{number}.mat", sha256=sha256, credit=CREDIT)
    for number, sha256 in _SHA256.items()
}
"""Each flight's file, by the publisher's number."""
