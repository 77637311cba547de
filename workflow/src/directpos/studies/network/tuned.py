"""What `benchmarks/network_tuning.py` finds for the default study, on networks of its own."""

from typing import Any

_B = {"acceleration": 0.3, "iterations": 1, "bound_weight": 16.0, "spread": 0.04}
PUBLISHED: dict[Any, Any] = {
    "diploc": {"acceleration": 3.0, "iterations": 1},
    "zzb": {"acceleration": 3.0, "iterations": 1},
    "sage": _B,
    "first-peak": _B,
    "strongest-peak": _B,
}
EQUAL_WEIGHTS: dict[Any, Any] = {"published": {"spread": 0.32}}
POWER_SWEEP: tuple[Any, ...] = ({"loss_db": 8.0}, {"loss_db": 15.0}, {"loss_db": 22.0})
