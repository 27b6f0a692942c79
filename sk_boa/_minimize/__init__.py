"""The SciPy-style front ends: `boa_minimize`, `scipy_method` and `Optimizer`."""
