"""The optimiser of the `default` methods' networks. It needs JAX."""

from typing import Any

import optax

RATE = 5e-3
_SPARE_STEPS = 20  # or a very short run would have no step to warm up in


def muon(steps: int, largest_slope: float, decay: float, rate: float = RATE) -> Any:
    """Muon (Jordan and others, 2024), with a rate that rises once and then falls."""
    pace = optax.linear_onecycle_schedule(steps + _SPARE_STEPS, rate, 0.05, 0.9, 25, 100)
    return optax.chain(
        optax.clip_by_global_norm(largest_slope),
        optax.contrib.muon(pace, weight_decay=decay, consistent_rms=0.2),
    )
