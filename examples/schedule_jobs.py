"""Order twelve jobs, each of which passes through four machines, to finish soonest."""

import numpy as np

from sk_boa import boa_permute

minutes = np.random.default_rng(0).integers(5, 60, (12, 4))


def finishing_time(order: np.ndarray) -> float:
    free_at = np.zeros(minutes.shape[1])
    for job in minutes[order]:
        ready = 0.0
        for machine, work in enumerate(job):
            ready = free_at[machine] = max(ready, free_at[machine]) + work
    return free_at[-1]


result = boa_permute(finishing_time, len(minutes), maxfev=3000, rng=0)
print(f"In the order given: {finishing_time(np.arange(len(minutes))):.0f} minutes")
print(f"In the order {result.x}: {result.fun:.0f} minutes")
