"""What the comparisons share. Import it first: it keeps each process to one thread."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

PUBLISHED = ["boa", "lboa", "iboa", "bboa", "fa-boa", "boa-ce"]


def arguments(description: str | None, **defaults: Any) -> argparse.Namespace:
    """Read an option for each default, and --jobs."""
    parser = argparse.ArgumentParser(description=description)
    for name, default in {"jobs": -1, **defaults}.items():
        listed = isinstance(default, list)
        parser.add_argument(
            f"--{name}",
            default=default,
            type=type(default[0] if listed else default),
            nargs="+" if listed else None,
            help="default: %(default)s",
        )
    return parser.parse_args()


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


def interval(ratios: pd.Series) -> str:
    """The geometric mean of some ratios, with a 95% bootstrap interval."""
    logs = np.log(ratios.to_numpy(float))
    if not len(logs):
        return ""
    means = np.random.default_rng(0).choice(logs, (4000, len(logs))).mean(axis=1)
    low, high = np.exp(np.quantile(means, [0.025, 0.975]))
    return f"{np.exp(logs.mean()):.3f} ({low:.3f} to {high:.3f})"


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The shortest of a few timings."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def in_new_process(module: str, call: str) -> tuple[float, float]:
    """Evaluate a call afresh: its result, and its peak memory in MB above the imports."""
    program = (
        f"import {module} as script\n"
        "def peak():\n"
        "    return int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024\n"
        f"before = peak()\nprint(script.{call}, peak() - before)"
    )
    folder = os.path.dirname(os.path.abspath(__file__))
    output = subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)
    result, megabytes = map(float, output.split()[-2:])
    return result, megabytes


def mean_interval(values: pd.Series) -> str:
    """The mean of some values, with a 95% bootstrap interval."""
    means = (
        np.random.default_rng(0).choice(values.to_numpy(float), (4000, len(values))).mean(axis=1)
    )
    low, high = np.quantile(means, [0.025, 0.975])
    return f"{values.mean():.3f} ({low:.3f} to {high:.3f})"
