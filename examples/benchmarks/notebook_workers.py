"""Small searches with two workers in a real Jupyter kernel, against GridSearchCV.

Each search gets a new kernel in each round. Needs ipykernel, which `make peers` installs.
"""

from shared import arguments, show  # isort: skip

import json
import sys

import pandas as pd
from jupyter_client import KernelManager

SETUP = """
import json, time
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from sk_boa import BOASearchCV
X, y = load_iris(return_X_y=True)
grid = dict(C=[2.0**power for power in range({candidates})])
"""
SEARCHES = {
    "GridSearchCV": "GridSearchCV(SVC(), grid, cv=3, n_jobs=2)",
    "BOASearchCV": "BOASearchCV(SVC(), grid, n_iter=len(grid['C']), cv=3, n_jobs=2)",
}
CELL = """
started = time.perf_counter()
search = {search}.fit(X, y)
print(json.dumps([time.perf_counter() - started, len(search.cv_results_["params"])]))
"""
#: Seconds after which a cell is taken to hang.
PATIENCE = 120


def run_cells(cells: list[str]) -> list[str]:
    """What each cell prints, in a new kernel."""
    manager = KernelManager(transport="tcp" if sys.platform == "win32" else "ipc")
    manager.start_kernel()
    client = manager.client()
    printed: list[str] = []

    def listen(message: dict) -> None:
        if message["content"].get("name") == "stdout":
            printed[-1] += message["content"]["text"]

    try:
        client.start_channels()
        client.wait_for_ready(PATIENCE)
        for cell in cells:
            printed.append("")
            reply = client.execute_interactive(cell, output_hook=listen, timeout=PATIENCE)
            if reply["content"]["status"] != "ok":
                raise RuntimeError(reply["content"]["evalue"])
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
    return printed


def main() -> None:
    options = arguments(__doc__, rounds=5, searches=10, candidates=4)
    setup, rows = SETUP.format(candidates=options.candidates), []
    for turn in range(options.rounds):
        # They take turns to go first, so that a drifting load favours neither.
        for name in sorted(SEARCHES, reverse=turn % 2 == 1):
            cells = [CELL.format(search=SEARCHES[name])] * options.searches
            for number, output in enumerate(run_cells([setup, *cells])[1:]):
                seconds, candidates = json.loads(output)
                assert candidates == options.candidates
                rows.append((name, ("first", "second", "later")[min(number, 2)], 1000 * seconds))
    times = pd.DataFrame(rows, columns=["name", "search", "ms"])
    table = times.pivot_table("ms", "search", "name", aggfunc="median", sort=False)
    table["ratio"] = table["BOASearchCV"] / table["GridSearchCV"]
    show(f"Median milliseconds for {options.candidates} candidates on 3 folds", table)


if __name__ == "__main__":
    main()
