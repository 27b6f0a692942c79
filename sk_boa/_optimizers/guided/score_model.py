"""A Gaussian process that ranks proposed moves, on the scores seen so far.

Its kernel is a sum. A Matérn 5/2 part, with a length scale per parameter, learns
interactions. An additive part learns each parameter's own effect, which carries
over to distant points and so pays after very few evaluations. Both are written as
products of feature matrices, so time and memory are linear in the parameters.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..core.points import Array

# Log-normal priors, as (median, spread of the logarithm). Length scales are for six
# parameters, and grow with the square root of their number.
LENGTH, LABEL_LENGTH = (0.6, 1.0), (1.5, 1.0)
ADDITIVE, AMPLITUDE, NOISE = (0.5, 1.5), (1.3, 1.0), (0.01, 1.5)
#: L-BFGS steps in each fit. Few steps from the last fit act as a further prior.
STEPS = 3
#: A numeric parameter's own effect is a blend of bumps with these centres and this width.
CENTRES, BUMP_WIDTH = np.linspace(0, 1, 5), 0.4


@dataclass(frozen=True)
class Features:
    """Points as the two parts of the kernel see them, with each column's group."""

    place: Array
    place_group: Array
    effect: Array
    effect_group: Array
    #: Per group, whether it compares labels rather than positions.
    is_label: Array

    def rows(self, rows: slice) -> Features:
        return Features(
            self.place[rows], self.place_group, self.effect[rows], self.effect_group, self.is_label
        )


def encode(unit: Array, n_known: int, levels: Array, unordered: Array) -> Features:
    """Turn snapped points into features. The first `n_known` rows have scores."""
    used = ~np.isnan(unit)
    filled = np.where(used, unit, 0.5)
    ordered = np.flatnonzero((unordered < levels) | (levels == 0))
    bumps = np.exp(-(((filled[:, ordered, None] - CENTRES) / BUMP_WIDTH) ** 2))
    bumps *= used[:, ordered, None] / np.sqrt(np.einsum("ijk,ijk->ij", bumps, bumps))[..., None]
    place, place_group = [filled[:, ordered]], [np.arange(len(ordered))]
    effect = [bumps.reshape(len(unit), -1)]
    effect_group = [np.repeat(place_group[0], len(CENTRES))]

    labelled = np.flatnonzero(unordered > 0)
    for group, axis in enumerate(labelled, start=len(ordered)):
        cell = np.minimum(np.floor(filled[:, axis] * levels[axis]), levels[axis] - 1)
        # The ordered values of a mixed list share one label.
        label = np.maximum(cell, levels[axis] - unordered[axis] - 1)
        # Labels with no score yet share one column, so a long list costs no more.
        hot = label[:, None] == np.unique(label[:n_known])
        hot = np.column_stack([hot, ~hot.any(axis=1)]) & used[:, [axis]]
        place.append(hot * np.sqrt(0.5))
        effect.append(hot.astype(float))
        place_group.append(np.full(hot.shape[1], group))
        effect_group.append(place_group[-1])
    is_label = np.arange(len(ordered) + len(labelled)) >= len(ordered)
    return Features(
        np.hstack(place),
        np.concatenate(place_group),
        np.hstack(effect),
        np.concatenate(effect_group),
        is_label,
    )


def _matern(a: Array, b: Array) -> tuple[Array, Array]:
    """The Matérn 5/2 kernel, and minus its slope in the squared distance."""
    squared = a @ (-2 * b.T)
    squared += np.einsum("ij,ij->i", a, a)[:, None]
    squared += np.einsum("ij,ij->i", b, b)
    r = np.sqrt(5 * np.maximum(squared, 0, out=squared))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + squared * decay * (5 / 3), slope * (5 / 6)


class ScoreModel:
    """The process, which keeps its hyperparameters from one fit to the next."""

    def __init__(self) -> None:
        #: Logs of: length scales, additive variances, Matérn variance, noise variance.
        self.theta: Array | None = None

    def fit(self, known: Features, y: Array) -> None:
        """Take a few steps towards the most probable hyperparameters."""
        groups = len(known.is_label)
        lengths = np.where(known.is_label[:, None], LABEL_LENGTH, LENGTH) * [(groups / 6) ** 0.5, 1]
        additive = np.tile([ADDITIVE[0] / groups, ADDITIVE[1]], (groups, 1))
        medians, spread = np.vstack([lengths, additive, AMPLITUDE, NOISE]).T
        centre = np.log(medians)

        def loss(z: Array) -> tuple[float, Array]:
            value, gradient = _evidence(centre + spread * z, known, y)
            return value + z @ z / 2, gradient * spread + z

        start = np.zeros(len(centre)) if self.theta is None else (self.theta - centre) / spread
        found = minimize(
            loss,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-5, 5)] * len(centre),
            options={"maxfun": STEPS, "maxiter": STEPS, "ftol": 1e-4},
        )
        self.theta = centre + spread * found.x

    def posterior(self, known: Features, y: Array, new: Features) -> tuple[Array, Array, Array]:
        """The mean and variance at new points, and their whitened covariance with the known."""
        assert self.theta is not None
        amplitude, noise = np.exp(self.theta[-2:])
        place, effect = _scaled(self.theta, known)
        new_place, new_effect = _scaled(self.theta, new)
        gram = amplitude * _matern(place, place)[0] + effect @ effect.T
        whiten = _inverse_root(gram, noise)
        cross = whiten @ (amplitude * _matern(place, new_place)[0] + effect @ new_effect.T)
        variance = amplitude + np.einsum("ij,ij->i", new_effect, new_effect)
        variance -= np.einsum("ij,ij->j", cross, cross)
        return (whiten @ y) @ cross, variance, cross

    def pick(
        self,
        known: Features,
        y: Array,
        new: Features,
        count: int,
        kappa: float,
        near: Callable[[int], Array] | None = None,
    ) -> list[int]:
        """Choose up to `count` rows of `new` by lower confidence bound.

        `near` marks the rows that a pick makes pointless. They are taken last.
        """
        assert self.theta is not None
        amplitude, noise = np.exp(self.theta[-2:])
        new_place, new_effect = _scaled(self.theta, new)
        mean, variance, cross = self.posterior(known, y, new)

        picks: list[int] = []
        for _ in range(min(count, len(mean))):
            bound = mean - kappa * np.sqrt(np.maximum(variance, 0))
            bound[picks] = np.inf
            pick = int(bound.argmin())
            picks.append(pick)
            if near is not None:
                mean[near(pick)] += 1e6
            # Count the pick as observed, so that the next one goes elsewhere.
            link = amplitude * _matern(new_place[[pick]], new_place)[0][0]
            link += new_effect @ new_effect[pick] - cross[:, pick] @ cross
            link /= np.sqrt(max(variance[pick], 0) + noise + 1e-6)
            cross = np.vstack([cross, link])
            variance -= link**2
        return picks


def _scaled(theta: Array, features: Features) -> tuple[Array, Array]:
    groups = len(features.is_label)
    return (
        features.place * np.exp(-theta[features.place_group]),
        features.effect * np.exp(theta[groups + features.effect_group] / 2),
    )


def _inverse_root(gram: Array, noise: float) -> Array:
    """The inverse of the Cholesky factor of the noisy Gram matrix."""
    gram.flat[:: len(gram) + 1] += noise + 1e-6
    return lapack.dtrtri(lapack.dpotrf(gram, lower=True)[0], lower=True)[0]


def _evidence(theta: Array, known: Features, y: Array) -> tuple[float, Array]:
    """Minus the log marginal likelihood, and its gradient in theta."""
    groups = len(known.is_label)
    amplitude, noise = np.exp(theta[-2:])
    place, effect = _scaled(theta, known)
    matern, slope = _matern(place, place)
    whiten = _inverse_root(amplitude * matern + effect @ effect.T, noise)
    inverse = whiten.T @ whiten
    alpha = inverse @ y
    # The gradient in any hyperparameter is sum(weight * dK/dtheta).
    weight = (inverse - alpha[:, None] * alpha) / 2
    slope *= weight
    by_length = slope.sum(axis=1) @ place**2 - np.einsum("ij,ij->j", place, slope @ place)
    by_effect = np.einsum("ij,ij->j", effect, weight @ effect)
    gradient = np.concatenate(
        [
            np.bincount(known.place_group, 4 * amplitude * by_length, groups),
            np.bincount(known.effect_group, by_effect, groups),
            [amplitude * np.vdot(weight, matern), noise * np.trace(weight)],
        ]
    )
    return y @ alpha / 2 - np.log(whiten.diagonal()).sum(), gradient
