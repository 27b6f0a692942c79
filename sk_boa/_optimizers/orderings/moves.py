"""Small changes to an ordering, made in batches."""

from __future__ import annotations

import math

import numpy as np

from ..core.points import Array

KINDS = ("reversal", "insertion", "swap")


def moved(order: Array, kind: str, start: Array, end: Array) -> Array:
    """One copy of `order` for each pair of places, changed between them.

    An insertion carries the item from `start` to `end`.
    """
    places = np.arange(len(order))
    low, high = np.minimum(start, end)[:, None], np.maximum(start, end)[:, None]
    if kind == "insertion":
        turn = np.sign(end - start)[:, None]
        source = low + (places - low + turn) % (high - low + 1)
    else:
        source = low + high - places
    inside = (
        (places == low) | (places == high) if kind == "swap" else (low <= places) & (places <= high)
    )
    return order[np.where(inside, source, places)]


def at_random(n: int, is_near: bool, draws: Array) -> tuple[Array, Array]:
    """Any two places, or two that are close, from two rows of draws."""
    start = (draws[0] * n).astype(np.intp)
    if is_near:
        reach = (max(n / 5, 2) ** draws[1]).astype(np.intp)
        return start, (start + np.where(draws[0] * n % 1 < 0.5, reach, -reach)) % n
    return start, (start + 1 + (draws[1] * (n - 1)).astype(np.intp)) % n


def towards(order: Array, kind: str, guide: Array, draws: Array) -> tuple[Array, Array] | None:
    """The places of moves that each take over one trait of a guide, if there is any to take.

    A swap puts an item in the guide's place for it. The others join two of its neighbours.
    """
    place = np.empty(len(order), np.intp)
    place[order] = np.arange(len(order))
    here = place[guide]
    wanted = np.flatnonzero(order != guide if kind == "swap" else np.abs(np.diff(here)) > 1)
    if not len(wanted):
        return None
    trait = wanted[(draws[0] * len(wanted)).astype(np.intp)]
    if kind == "swap":
        return here[trait], trait
    side = draws[1] < 0.5
    mover, anchor = here[trait + side], here[trait + ~side]
    if kind == "insertion":
        return mover, anchor + (mover > anchor) - side
    return mover, anchor + np.sign(mover - anchor)


def meetings(order: Array, kind: str, start: Array, end: Array) -> Array:
    """For each move, a number for each of the two pairs of items that it joins or exchanges."""
    n, onward = len(order), np.sign(end - start)
    if kind == "swap":
        first = second = order[start], order[end]
    else:
        second = order[start], order[(end + onward) % n]
        first = order[start if kind == "insertion" else (start - onward) % n], order[end]
    a, b = np.array([first[0], second[0]]), np.array([first[1], second[1]])
    return (np.minimum(a, b) * n + np.maximum(a, b)) * 3 + KINDS.index(kind)


def numbered(numbers: Array, n: int) -> Array:
    """Orderings of `n` items by their numbers, from 0 to n! - 1, in dictionary order."""
    orders = np.zeros((len(numbers), n), np.intp)
    for place in reversed(range(n)):
        orders[:, place] = numbers // math.factorial(n - 1 - place) % (n - place)
        orders[:, place + 1 :] += orders[:, place + 1 :] >= orders[:, place, None]
    return orders
