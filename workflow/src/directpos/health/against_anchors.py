"""Mistakes that show in the sightings and the anchors' positions alone, with no truth."""

import numpy as np
from scipy.spatial.distance import cdist

from directpos.arrays import Floats
from directpos.health import finding
from directpos.health.finding import Finding
from directpos.health.sightings import Sightings, quantile

_WIDEST_SITE = 500.0  # m; beyond it, the lengths must vouch for the positions
_MOST_ANCHORS_IN_PAIRS = 256
_EXCERPTS_PER_LEG = 6


def _extent(seen: Sightings) -> float:
    return float(np.linalg.norm(np.ptp(seen.recording.anchor_position, axis=0)))


def mirrored_delays(seen: Sightings, *, echoes_only: bool = False) -> Finding | None:
    """Echoes follow the strongest path, and it comes after the transmission."""
    if seen.length is None or not np.isfinite(seen.length).any():
        return None
    profile = seen.profile[np.isfinite(seen.length).any(axis=0)].mean(axis=0)
    profile = np.maximum(profile - 2 * profile.min(), 0)
    middle = len(profile) // 2
    before, after = profile[: middle - 3].sum(), profile[middle + 4 :].sum()
    skew = (after - before) / (after + before + 0.02 * profile.sum() + 1e-30)
    negative = 0 if echoes_only else np.mean(seen.length[np.isfinite(seen.length)] < 0)
    follows = 0 if echoes_only else _doppler_follows_delay(seen)
    if skew < -0.25 or (negative > 0.95 and skew < 0.02):
        symptom = (
            "the echoes come before the strongest path"
            if skew < -0.25
            else "all delays are negative"
        )
        if follows > -0.3:
            return Finding("conjugated phase", f"{symptom}.", finding.CONJUGATE)
        return Finding(
            "subcarrier order",
            f"{symptom}, though the Doppler shifts have the right sign.",
            "Import with `order: descending`, or without it if the spec has it now.",
        )
    if follows < -0.3:
        return Finding(
            "conjugated phase",
            "paths grow longer while their Doppler shifts say that they shorten.",
            "Import with the other `phase_sign` and the opposite `order` of subcarriers.",
        )
    return None


def _doppler_follows_delay(seen: Sightings) -> float:
    """From -1 to 1: whether paths shorten when the velocity says so. Zero when it is unclear."""
    assert seen.length is not None
    legs = _legs(seen, seen.velocity - quantile(seen.velocity, 0.5) * _drifting(seen))
    shortening = seen.length[:-_EXCERPTS_PER_LEG] - seen.length[_EXCERPTS_PER_LEG:]
    # A change of the strongest path is a jump that has nothing to do with motion.
    telling = (np.abs(legs) > seen.resolution / 8) & (np.abs(shortening) < 2 * np.abs(legs))
    return float(np.sign(legs * shortening)[telling].mean()) if telling.sum() >= 100 else 0.0


def _legs(seen: Sightings, velocity: Floats) -> Floats:
    """The integral [m] of a velocity (excerpt, ...) from each excerpt to a few later."""
    steps = (velocity[1:] + velocity[:-1]) / 2 * np.diff(seen.start)[:, None]
    way = np.concatenate([np.zeros_like(velocity[:1]), np.cumsum(np.nan_to_num(steps), axis=0)])
    return way[_EXCERPTS_PER_LEG:] - way[:-_EXCERPTS_PER_LEG]


def wrong_unit(seen: Sightings) -> Finding | None:
    """The anchors' spread must go with the lengths of the paths, or at least with a building."""
    extent, longest = _extent(seen), np.nan
    if seen.length is not None:
        longest = quantile(np.abs(seen.length).reshape(-1, 1), 0.95)[0] + seen.resolution
    if longest < 0.4 * seen.length_period:
        wrong, contrast = extent > 6 * longest, f"though few paths are longer than {longest:.0f} m"
    else:
        wrong, contrast = extent > _WIDEST_SITE, "which is more than most sites"
    if len(seen.recording.anchor_names) > 1 and extent < seen.recording.wavelength / 4:
        wrong, contrast = True, "which is under a quarter of a wavelength"
    evidence = f"the anchors span {extent:.4g} m, {contrast}."
    return Finding("anchor unit", evidence, finding.RESCALE) if wrong else None


def impossible_lengths(seen: Sightings) -> Finding | None:
    """No path has a negative length, and two paths together reach from one anchor to the other.

    Both hold for reflected paths as well.
    """
    recording, extent = seen.recording, _extent(seen)
    if seen.length is None or 2 * extent > seen.length_period:
        return None
    shortest = quantile(seen.length, 0.1)
    negative = shortest < -seen.length_error
    far = shortest > 1.5 * extent + 4 * seen.length_error + 10
    wrong = negative | (far & (far.sum() >= 3))  # one or two may be hidden all the time
    if wrong.any():
        return Finding(
            "uncalibrated delays",
            f"the shortest paths to {finding.named(recording, wrong)} measure "
            f"{shortest[wrong].min():.0f} to {shortest[wrong].max():.0f} m, among anchors that "
            f"span {extent:.0f} m.",
            finding.CALIBRATE,
        )
    length = seen.length[:, :_MOST_ANCHORS_IN_PAIRS]
    anchors = recording.anchor_position[:_MOST_ANCHORS_IN_PAIRS]
    apart = cdist(anchors, anchors)
    too_short = (length[:, :, None] + length[:, None] < apart - 1.5 * seen.length_error).sum(axis=0)
    first, second = np.nonzero(np.triu(too_short >= max(3, len(length) / 25)))
    if not first.size:
        return None
    if first.size > 0.6 * len(anchors) * (len(anchors) - 1) / 2 > 1:
        evidence = "most pairs of anchors are farther apart than their two paths are long."
        return Finding("anchor unit", evidence, finding.RESCALE)
    names = recording.anchor_names
    pairs = (f"{names[a]}–{names[b]}" for a, b in zip(first, second, strict=True))
    return Finding(
        "anchor order",
        f"these anchors are farther apart than their two paths are long: {finding.listed(pairs)}.",
        f"{finding.REORDER} If the order is right, calibrate the delays.",
    )


def _drifting(seen: Sightings) -> Floats:
    """Per anchor: whether its velocities add up to a way that the site has no room for."""
    middle = quantile(seen.velocity, 0.5)
    spread = (quantile(seen.velocity, 0.9) - quantile(seen.velocity, 0.1)) / 2
    known = np.maximum(np.isfinite(seen.velocity).sum(axis=0), 1)
    mean = np.nansum(seen.velocity, axis=0) / known
    room = np.full_like(mean, _extent(seen))
    if seen.length is not None:
        room = quantile(seen.length, 0.95) - quantile(seen.length, 0.02) + seen.resolution
        room = np.minimum(room, max(_extent(seen), seen.resolution))
    way = np.abs(mean) * (seen.stop[-1] - seen.start[0])
    return (way > 0.9 * room) & (np.abs(mean) > 0.5 * spread) & (mean * middle > 0)


def frequency_offsets(seen: Sightings) -> Finding | None:
    """An agent cannot keep closing in on an anchor, or keep leaving it."""
    wrong = _drifting(seen)
    if wrong.sum() < max(2, len(wrong) / 6):
        return None
    return Finding(
        "uncalibrated frequencies",
        f"the Doppler shifts of {finding.named(seen.recording, wrong)} keep one sign for longer "
        "than any motion among the anchors could.",
        finding.CALIBRATE,
    )
