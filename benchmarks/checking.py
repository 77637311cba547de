"""How often `directpos check` names a planted mistake, and how often it warns of none.

./run python benchmarks/checking.py [--halls FIRST STOP] [CLEAN_RECORDING...]
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from halls import random_hall
from planted import IN_POSITIONS, IN_VALUES, NEED_A_BAND, with_values

from directpos.formats.recording import Recording, open_recording
from directpos.health.diagnosis import diagnose
from directpos.health.sightings import Sightings, take_sightings
from directpos.seeding import named_generator
from directpos.simulation.sounder import simulate


def recordings(halls: range, paths: list[Path]) -> Iterator[tuple[str, Recording]]:
    for number in halls:
        yield f"hall {number}", simulate(random_hall(number)).recording
    for path in paths:
        with open_recording(path) as recording:
            yield path.name, recording


def cases(name: str, clean: Recording) -> Iterator[tuple[str, str | None, Sightings]]:
    """Each mistake's name, the warning that it should give, and what the check gets to see."""
    rng = named_generator(0, "planted", name)
    seen = take_sightings(clean)
    yield "none", None, seen
    for mistake, (kind, plant) in IN_VALUES.items():
        if len(clean.frequency) > 1 or mistake not in NEED_A_BAND:
            yield mistake, kind, take_sightings(plant(clean, rng))
    for mistake, (kind, plant) in IN_POSITIONS.items():
        yield mistake, kind, replace(seen, recording=plant(clean, rng))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--halls", nargs=2, type=int, default=(0, 0))
    arguments = parser.parse_args()
    tried: Counter[str] = Counter()
    right: Counter[tuple[str, bool]] = Counter()
    for name, recording in recordings(range(*arguments.halls), arguments.paths):
        for mistake, kind, seen in cases(name, with_values(recording, np.asarray)):
            tried[mistake] += 1
            blind = replace(seen, recording=replace(seen.recording, true_position=None))
            for truth, given in ((True, seen), (False, blind)):
                kinds = [found.kind for found in diagnose(given)]
                right[mistake, truth] += kind in kinds if kind else not kinds
                if kinds and kind not in kinds:
                    print(f"{name}, {mistake}, truth {truth}: warned of {', '.join(kinds)}")
    print("| planted | right with truth | right without |\n|---|---|---|")
    for mistake, count in tried.items():
        print(f"| {mistake} | {right[mistake, True]}/{count} | {right[mistake, False]}/{count} |")


if __name__ == "__main__":
    main()
