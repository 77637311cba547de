"""The paper's claims, judged on a run.

Shares are averaged over whatever a claim does not compare. One thing "beats" another if the 95%
bootstrap interval of their difference, taken trial by trial, lies above zero. A claim whose parts
were not run is left out.
"""

from collections.abc import Iterator, Mapping

import xarray as xr

from directpos.evaluation.bootstrap import bootstrap_interval
from directpos.studies.cooperative.settings import HALL_CASE, CooperativeSettings
from directpos.studies.study import Claim

FLIGHT_GOAL = 0.35  # m

_RUINED = 0.5  # keeps less than this part of its share
_SIMILAR = 0.75  # keeps more than this


def judge(settings: CooperativeSettings, results: Mapping[str, xr.Dataset]) -> list[Claim]:
    hall = results[HALL_CASE]
    share = hall.target_share
    time: list[str] = [name for name in settings.measurements if name in ("toa", "tdoa")]
    angle: list[str] = [name for name in settings.measurements if name == "aoa"]
    claims = list(_both_kinds(share.sel(layout="non-collinear")))
    if {1, 2} <= set(settings.targets) and time + angle:
        claims += _second_target(share.sel(measurements=time + angle))
    if time:
        claims += _collinear_time(hall.sel(measurements=time))
    if angle:
        claims.append(_collinear_angle(share.sel(measurements="aoa")))
    if time and angle:
        claims.append(_height(share.sel(plane="vertical"), time))
    if "toa+aoa" in settings.measurements and max(settings.anchor_stds) > 1:
        claims += _centroid(hall.sel(anchor_std=hall.anchor_std > 1, plane="horizontal"))
    flights = settings.flight_cases().items()
    return claims + [_flight(number, results[case], settings) for case, number in flights]


def beats(better: xr.DataArray, worse: xr.DataArray) -> bool:
    lead = better - worse
    trials = lead.mean([axis for axis in lead.dims if axis != "realization"]).values
    return bootstrap_interval(lambda drawn: trials[drawn].mean(), len(trials))[0] > 0


def label(measurement_set: str) -> str:
    """The paper's spelling, such as "TDoA + AoA"."""
    return measurement_set.upper().replace("O", "o").replace("+", " + ")


def _slices(lead: xr.DataArray, *axes: str) -> list[xr.DataArray]:
    stacked = lead.stack(cell=axes)
    return [stacked.isel(cell=cell, drop=True) for cell in range(stacked.sizes["cell"])]


def _wins(better: xr.DataArray, worse: xr.DataArray, *axes: str) -> list[bool]:
    """`beats`, for each combination along `axes`."""
    return [beats(lead, 0 * lead) for lead in _slices(better - worse, *axes)]


def _percent(share: xr.DataArray) -> str:
    """The mean share; horizontal / vertical if there are both."""
    planes = _slices(share, "plane") if "plane" in share.dims else [share]
    return " / ".join(f"{float(plane.mean()):.1%}" for plane in planes)


def _simulated(figures: str, both_planes: bool = True) -> str:
    return f"simulated{', under 1 m / under 0.2 m in height' if both_planes else ''}: {figures}"


def _both_kinds(share: xr.DataArray) -> Iterator[Claim]:
    for time in ("toa", "tdoa"):
        names = [f"{time}+aoa", time, "aoa"]
        if set(names) <= set(share.measurements.values):
            both, *alone = shares = [share.sel(measurements=name, drop=True) for name in names]
            figures = (f"{label(n)} {_percent(s)}" for n, s in zip(names, shares, strict=True))
            yield Claim(
                f"Time and angle together beat either alone: {label(names[0])}",
                "higher in general, in both planes",
                _simulated("; ".join(figures) + "; with non-collinear anchors"),
                all(all(_wins(both, single, "plane")) for single in alone),
            )


def _second_target(share: xr.DataArray) -> Iterator[Claim]:
    two, one = share.sel(targets=2, drop=True), share.sel(targets=1, drop=True)
    yield Claim(
        "Two targets beat one when a single kind is used",
        "better in general",
        _simulated(f"two {_percent(two)}; one {_percent(one)}"),
        all(_wins(two, one, "plane")),
    )
    axes = "layout", "measurements", "plane"
    wins, losses = _wins(two, one, *axes), _wins(one, two, *axes)
    yield Claim(
        "The second target helps each single kind, with both anchor sets and in both planes",
        "better in all",
        _simulated(f"better in {sum(wins)} of {len(wins)}, worse in {sum(losses)}", False),
        all(wins),
    )


def _layouts(share: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    return share.sel(layout="collinear", drop=True), share.sel(layout="non-collinear", drop=True)


def _collinear_time(hall: xr.Dataset) -> Iterator[Claim]:
    line, spread = _layouts(hall.target_share)
    yield Claim(
        "Collinear anchors ruin time-only positioning",
        "about 20% / 3%",
        _simulated(f"collinear {_percent(line)}; non-collinear {_percent(spread)}"),
        all(_wins(_RUINED * spread, line, "plane")),
    )
    anchor_line, anchor_spread = _layouts(hall.anchor_share)
    yield Claim(
        "Collinear anchors lose less themselves than the targets do",
        "no huge loss for the anchors",
        _simulated(f"collinear {_percent(anchor_line)}; non-collinear {_percent(anchor_spread)}"),
        all(_wins(spread - line, anchor_spread - anchor_line, "plane")),
    )


def _collinear_angle(share: xr.DataArray) -> Claim:
    line, spread = _layouts(share)
    return Claim(
        "Collinear anchors do not ruin angle-based positioning",
        "rather similar with both sets",
        _simulated(f"collinear {_percent(line)}; non-collinear {_percent(spread)}"),
        all(_wins(line, _SIMILAR * spread, "plane")),
    )


def _height(share: xr.DataArray, time: list[str]) -> Claim:
    angle, timed = share.sel(measurements="aoa", drop=True), share.sel(measurements=time)
    figures = "; ".join(
        f"{label(name)} {_percent(share.sel(measurements=name, layout='non-collinear'))}"
        for name in ["aoa", *time]
    )
    return Claim(
        "Angles give the better height",
        "much better, with both sets and at every anchor uncertainty",
        _simulated(f"under 0.2 m, {figures}; with non-collinear anchors", False),
        all(_wins(angle, timed, "layout", "measurements", "anchor_std")),
    )


def _centroid(hall: xr.Dataset) -> Iterator[Claim]:
    """With the fewest targets, and at each anchor uncertainty separately."""
    ekf = hall.target_share.sel(measurements="toa+aoa", targets=hall.targets.min(), drop=True)
    for weights, rival, paper in (
        ("link", "the centroid", "the centroid is much worse horizontally"),
        ("link and anchor", "even a centroid whose weights know it", "not in the paper"),
    ):
        centroid = hall.centroid_share.sel(weights=weights, drop=True)
        wins = _wins(ekf, centroid, "anchor_std")
        figures = (
            f"under 1 m, EKF {_percent(ekf)}; centroid {_percent(centroid)}; "
            f"a clear lead at {sum(wins)} of {len(wins)} uncertainties"
        )
        claim = f"Above 1 m of anchor uncertainty, the EKF beats {rival}"
        yield Claim(claim, paper, _simulated(figures, False), all(wins))


def _flight(number: int, trials: xr.Dataset, settings: CooperativeSettings) -> Claim:
    deviation = trials.deviation.values
    return Claim(
        f"Lund UWB flight {number}, anchors displaced by {settings.flights.displacement:g} m: the "
        f"mean deviation after rigid alignment is at most {FLIGHT_GOAL} m",
        "not in the paper",
        f"measured: {deviation.mean():.3f} m over {len(deviation)} displacements, "
        f"{deviation.max():.3f} m at worst; {trials.trusting_deviation.values.mean():.3f} m if the "
        "anchors are trusted",
        bool(deviation.mean() <= FLIGHT_GOAL),
    )
