"""Trade the cost of a welded beam against how far its end bends under the load."""

import numpy as np

from sk_boa import benchmarks, boa_pareto

beam = benchmarks.get_problem("welded_beam")
LOAD, LENGTH, STIFFNESS = 6000, 14, 30e6  # pounds, inches and psi


def cost_and_deflection(x: np.ndarray) -> tuple[float, float]:
    height, width = x[2:]
    return beam(x), 4 * LOAD * LENGTH**3 / (STIFFNESS * height**3 * width)


result = boa_pareto(
    cost_and_deflection, beam.bounds, constraints=beam.constraints, maxfev=3000, rng=0
)
print(f"{len(result.x)} designs, none of which is both cheaper and stiffer than another:")
for row in np.linspace(0, len(result.x) - 1, 6).astype(int):
    cost, deflection = result.fun[row]
    print(f"cost {cost:6.2f}, deflection {deflection:.5f} in, sizes {result.x[row].round(3)}")
