"""Tune a pipeline on real data for ten seconds, and judge it on held-out rows."""

from sklearn.datasets import load_diabetes
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from sk_boa import BOATimedSearchCV, Integer, Real

X, y = load_diabetes(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.3, random_state=0)

pipeline = make_pipeline(StandardScaler(), PCA(), SVR())
space = {
    "pca__n_components": Integer(2, 10),
    "svr__kernel": ["rbf", "sigmoid"],
    "svr__C": Real(0.1, 1000, log=True),
    "svr__gamma": Real(1e-4, 1, log=True),
    "svr__epsilon": Real(0.1, 50, log=True),
}
search = BOATimedSearchCV(pipeline, space, time_budget=10, verbose=1, random_state=0)
search.fit(X_train, y_train)

print(f"The best of {search.n_iter_} candidates:")
for name, value in search.best_params_.items():
    print(f"  {name} = {value:.4g}" if isinstance(value, float) else f"  {name} = {value}")
print(f"Held-out R2, untuned: {pipeline.fit(X_train, y_train).score(X_test, y_test):.3f}")
print(f"Held-out R2, tuned:   {search.score(X_test, y_test):.3f}")
