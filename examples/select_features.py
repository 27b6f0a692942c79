"""Find the few features that help a nearest-neighbour classifier among many that do not."""

from sklearn.datasets import make_classification
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from sk_boa import BOAFeatureSelector

X, y = make_classification(600, 20, n_informative=4, n_redundant=0, shuffle=False, random_state=0)
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.5, random_state=0)

selector = BOAFeatureSelector(KNeighborsClassifier(), n_iter=80, racing=True, random_state=0)
model = make_pipeline(selector, KNeighborsClassifier()).fit(X_train, y_train)
everything = KNeighborsClassifier().fit(X_train, y_train)

print(f"Kept columns {selector.get_support(indices=True)}; the informative ones are 0 to 3")
print(f"Held-out accuracy, all features: {everything.score(X_test, y_test):.3f}")
print(f"Held-out accuracy, selected:     {model.score(X_test, y_test):.3f}")
