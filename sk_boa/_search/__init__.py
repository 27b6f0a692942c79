"""The scikit-learn front ends: the search and the feature selector."""
