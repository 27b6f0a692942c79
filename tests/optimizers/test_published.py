"""Each published move, against values worked out from its paper's equations.

The random factors are not known in advance, so each test solves the equation for them
from the points asked for, and checks that the rest of the move then follows.
"""

import numpy as np
import pytest
from scipy import stats

from sk_boa import Optimizer, boa_minimize
from sk_boa.benchmarks import get_problem

WIDE = [(-1e3, 1e3)] * 4
WORSE = 1e12


def start(method, size, bounds=WIDE, maxfev=None, **options):
    """A swarm whose values are -1, -2, ..., so that the last butterfly is the best."""
    optimizer = Optimizer(
        bounds, method=method, population_size=size, options=options, maxfev=maxfev, rng=0
    )
    x, values = optimizer.ask(), -np.arange(1.0, size + 1)
    optimizer.tell(values)
    return optimizer, x, values


def rejected(optimizer):
    """The next moves, all of which are then told to be worse."""
    moved = optimizer.ask()
    optimizer.tell(np.full(len(moved), WORSE))
    return moved


def global_rho(x, moved, fragrance):
    """Solve moved = x + (rho * g - x) * f for rho, wherever no wall was hit."""
    ratios = ((moved - x) / fragrance[:, None] + x) / x[-1]
    ratios = ratios[(np.abs(moved) < 1e3).all(axis=1)]
    np.testing.assert_allclose(ratios, ratios[:, [0]] * np.ones(4), atol=1e-7)
    return ratios[:, 0]


def test_boa_global_move_and_rising_exponent():
    optimizer, x, values = start("boa", 500, maxfev=2000, switch_probability=1)  # T is 3
    moves = [(rejected(optimizer), 0.01 * np.abs(values) ** a) for a in (0.1, 0.2, 0.3)]
    rho = np.concatenate([global_rho(x, *move) for move in moves])
    # The product of two uniform draws has the distribution function z - z log z.
    assert stats.kstest(rho, lambda z: z - z * np.log(z)).pvalue > 0.01
    assert stats.kstest(rho, np.sqrt).pvalue < 1e-6  # and is not the square of one


def test_boa_local_move():
    optimizer, x, values = start("boa", 20, switch_probability=0)
    steps = (optimizer.ask() - x) / (0.01 * np.abs(values)[:, None] ** 0.1)
    partners = set()
    for step in steps:
        rho = (step + x[None, :]) / x[:, None]  # step = rho * x_j - x_k, for every j and k
        ((j, k),) = np.argwhere(np.ptp(rho, axis=2) < 1e-7)
        assert 0 <= rho[j, k, 0] <= 1
        partners.add((j, k))
    assert len(partners) > 15


def test_the_switch_probability_and_keeping_moves_that_are_no_worse():
    optimizer, x, values = start("boa", 2000)
    moved = optimizer.ask()
    ratios = ((moved - x) / (0.01 * np.abs(values)[:, None] ** 0.1) + x) / x[-1]
    assert (np.ptp(ratios, axis=1) < 1e-7).mean() == pytest.approx(0.8, abs=0.03)
    change = np.resize([0.25, -0.25, 0], 2000)
    optimizer.tell(values + change)
    expected = np.where(change[:, None] <= 0, moved, x)[::-1]
    np.testing.assert_array_equal(optimizer.result.population, expected)


def test_iboa_modality_grows():
    optimizer, x, values = start("iboa", 30, maxfev=30 * 101, switch_probability=1)  # T is 100
    for c in (0.01, 0.01 + 0.025, 0.035 + 0.025 / 3.5):
        rho = global_rho(x, rejected(optimizer), c * np.abs(values) ** 0.1)
        assert ((rho >= 0) & (rho <= 1)).all()


def test_lboa_draws_mantegna_steps():
    optimizer, x, values = start("lboa", 3000, switch_probability=1, levy_exponent=1)
    rho = global_rho(x, optimizer.ask(), 0.01 * np.abs(values) ** 0.1)
    assert stats.kstest(rho, "cauchy").pvalue > 0.01  # a Levy law of exponent 1
    optimizer, x, values = start("lboa", 3000, switch_probability=1)
    u, v = np.random.default_rng(1).standard_normal((2, 50_000))
    rho = global_rho(x, optimizer.ask(), 0.01 * np.abs(values) ** 0.1)
    assert stats.ks_2samp(rho, 0.6966 * u / np.abs(v) ** (2 / 3)).pvalue > 0.01


def test_bboa_tries_the_opposite_step_only_after_a_failure():
    optimizer, x, values = start("bboa", 6, switch_probability=1)
    forward = optimizer.ask()
    global_rho(x, forward, 0.01 * np.abs(values) ** 0.1)
    optimizer.tell(values + np.array([-0.1, 0, 0.1, -0.1, 0.1, 0.1]))
    backward = optimizer.ask()
    np.testing.assert_allclose(backward, (2 * x - forward)[[1, 2, 4, 5]])
    optimizer.tell(values[[1, 2, 4, 5]] + np.array([-0.1, 0, 0.1, -0.1]))
    expected = [forward[0], backward[0], x[2], forward[3], x[4], backward[3]]
    np.testing.assert_array_equal(optimizer.result.population, expected[::-1])


def test_fa_boa_meets_each_partner_in_turn():
    optimizer, x, _ = start("fa-boa", 5, [(-1, 1)] * 4, switch_probability=0, randomness=0)
    for j in range(5):
        assert optimizer.result.nit == 0
        gap = x[j] - x
        expected = x + 0.2 * np.exp(-(gap**2).sum(axis=1, keepdims=True)) * gap
        np.testing.assert_allclose(rejected(optimizer), expected)
    assert optimizer.result.nit == 1


def test_fa_boa_random_term_decays_and_its_global_move_is_boas():
    options = {"switch_probability": 0, "attractiveness": 0, "partners": 1}
    optimizer, x, values = start("fa-boa", 500, **options)
    for t in range(3):
        epsilon = (rejected(optimizer) - x) / (0.2 * 0.97**t)
        assert 0.495 < np.abs(epsilon).max() <= 0.5 + 1e-9
    optimizer, x, values = start("fa-boa", 30, switch_probability=1)
    assert global_rho(x, optimizer.ask(), 0.01 * np.abs(values) ** 0.1).max() <= 1


def test_boa_ce_starts_from_the_sample_deviation():
    asked = []

    def flat(x):
        asked.append(x.copy())
        return np.full(x.shape[1], len(asked))  # every move is worse, so the swarm stays

    settings = {"init": [[-1], [-1], [0], [1], [1]], "options": {"samples": 40_000}, "maxiter": 1}
    boa_minimize(flat, [(-100, 100)], method="boa-ce", vectorized=True, rng=0, **settings)
    assert asked[2].std() == pytest.approx(1, rel=0.02)


def test_boa_ce_refits_its_gaussian_about_the_previous_mean():
    optimizer, x, _ = start("boa-ce", 40, samples=40_000)
    rejected(optimizer)
    mean, spread = x.mean(axis=0), x.std(axis=0, ddof=1)
    sample = optimizer.ask()
    # The walls cut off the tails, so the Gaussian is measured by its quartiles.
    np.testing.assert_allclose(np.median(sample, axis=0), mean, atol=15)
    np.testing.assert_allclose(stats.iqr(sample, axis=0, scale="normal"), spread, rtol=0.03)

    values = np.abs(sample - 200).sum(axis=1) - 1e4
    optimizer.tell(values)
    np.testing.assert_array_equal(optimizer.result.population, sample[values.argsort()[:40]])
    elites, second = sample[values.argsort()[:30]], optimizer.ask()
    about_old = np.sqrt(((elites - mean) ** 2).mean(axis=0))
    expected = 0.2 * mean + 0.8 * elites.mean(axis=0), 0.2 * spread + 0.8 * about_old
    np.testing.assert_allclose(np.median(second, axis=0), expected[0], atol=8)
    np.testing.assert_allclose(stats.iqr(second, axis=0, scale="normal"), expected[1], rtol=0.03)


@pytest.mark.parametrize(
    ("method", "cost"),
    [("boa", 100), ("lboa", 60), ("iboa", 60), ("fa-boa", 930), ("boa-ce", 240)],
)
def test_default_sizes(method, cost):
    assert boa_minimize(np.sum, WIDE, method=method, maxiter=1, rng=0).nfev == cost


def test_the_figures_of_li_et_al_and_the_pull_to_the_origin():
    def median(shift=None, **settings):
        problem = get_problem("sphere", shift=shift)
        return boa_minimize(problem, n_runs=5, rng=0, **settings).summary["median"]

    assert 1.57e-15 < median(method="iboa", population_size=100, maxiter=1000) < 1.57e-13
    assert median(method="boa-ce", maxiter=500) < 1e-85
    assert median(method="iboa", maxiter=500, shift=0) > 1e4
