import numpy as np
from scipy import stats

from rbl_sim.sensing.noise.random_streams import first_normals, normal, normals, uniform

COUNT = 4_000_000


def test_normals_are_gaussian_into_the_tails():
    draws = normals(np.full(COUNT, 7), np.arange(COUNT))
    edges = np.array([-np.inf, *np.arange(-4.25, 4.3, 0.125), np.inf])
    expected = COUNT * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-3
    assert abs(draws.std() - 1) < 0.002
    assert draws[12345] == normal(7, 12345)
    assert np.array_equal(draws, first_normals(7, COUNT))


def test_neighbouring_counters_and_keys_are_unrelated():
    counters = np.arange(200_000)
    first, second = (normals(np.full(len(counters), key), counters) for key in (1, 2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.01
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.01


def test_uniforms_are_uniform():
    draws = np.array([uniform(key, 0) for key in range(100_000)])
    assert stats.kstest(draws, "uniform").pvalue > 1e-3
