"""Design the cheapest welded beam that meets its limits on stress and deflection."""

from sk_boa import benchmarks, boa_minimize

beam = benchmarks.get_problem("welded_beam")
result = boa_minimize(beam, maxfev=2000, n_runs=5, rng=0)

for name, inches in zip(beam.variables, result.x, strict=True):
    print(f"{name:15} {inches:.6f} in")
print(f"Cost {result.fun:.6f}; the best known is {beam.optimum:.6f}")
print(f"Largest constraint value (feasible at <= 0): {beam.constraint_values(result.x).max():.1e}")
print(f"Worst of {len(result.runs)} runs: {result.summary['worst']:.6f}")
