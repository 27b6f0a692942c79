"""Run a search, and then repeated minimisations, on a Dask cluster. Needs the dask extra."""

from distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.datasets import load_wine
from sklearn.svm import SVC

from sk_boa import BOASearchCV, Real, benchmarks, boa_minimize

if __name__ == "__main__":
    # For a real cluster, give Client the scheduler's address instead.
    # Port 0 is any free port. Dask would take 8787 even with dashboard_address=None.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), parallel_config("dask"):
        space = {"C": Real(0.01, 1e4, log=True), "gamma": Real(1e-7, 1, log=True)}
        search = BOASearchCV(
            SVC(), space, n_iter=24, options={"batch_size": 8}, n_jobs=-1, random_state=0
        )
        print(f"Best score {search.fit(*load_wine(return_X_y=True)).best_score_:.3f}")

        spring = benchmarks.get_problem("spring")
        print(boa_minimize(spring, maxfev=1000, n_runs=4, n_jobs=-1, rng=0).summary)
