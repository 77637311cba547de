"""Look for mistakes in the order in which one would hide or mimic the next."""

from directpos.formats.recording import Recording
from directpos.health import against_anchors, doppler_only, finding, signal
from directpos.health.against_truth import FEWEST_EXCERPTS, Comparison
from directpos.health.finding import Finding
from directpos.health.sightings import Sightings


def diagnose(seen: Sightings) -> list[Finding]:
    """The mistakes found. Once those are cured, others may show."""
    recording = seen.recording
    if found := signal.implausible_rate(recording):
        return [found]
    phase = signal.incoherent_phase(recording)
    layout = signal.swapped_halves(recording)
    if phase or layout or _runs_free(recording):
        stated = phase and phase.cure == finding.FREE_TRANSMITTER and _runs_free(recording)
        mirrored = None if layout else against_anchors.mirrored_delays(seen, echoes_only=True)
        return [found for found in (layout, None if stated else phase, mirrored) if found]
    if found := against_anchors.mirrored_delays(seen):
        return [found]
    comparison = Comparison(seen) if recording.true_position is not None else None
    if comparison and len(comparison.seen.start) >= FEWEST_EXCERPTS:
        if found := comparison.wrong_geometry(against_anchors.wrong_unit(seen)):
            return [found]
        offsets = (comparison.delay_offsets(), comparison.frequency_offsets())
        return [found for found in offsets if found]
    if found := against_anchors.wrong_unit(seen):
        return [found]
    offsets = (against_anchors.impossible_lengths(seen), against_anchors.frequency_offsets(seen))
    if any(offsets) or seen.length is not None:
        return [found for found in offsets if found]
    found = doppler_only.shuffled(seen) or doppler_only.backward(seen)
    return [found] if found else []


def _runs_free(recording: Recording) -> bool:
    return recording.attributes.get("transmitter") == "free"
