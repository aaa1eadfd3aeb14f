import numpy as np
import pytest

from maxdia_py.features.profiles import measure
from maxdia_py.matching.claims import NO_CLAIMS
from maxdia_py.matching.matches import Matches
from tests.matching.mocks import example_library, matcher_of, queries_of, signals_of
from tests.peaks.mocks import SIGMA


@pytest.mark.parametrize("seed", range(3))
def test_clean_ions_fit_the_peak_and_each_other_and_a_stray_one_does_not(seed):
    rng, queries = np.random.default_rng(seed), queries_of(example_library())
    query, apex = 2 * rng.integers(0, 200), rng.uniform(30, 60)
    ms1, (stray, _, *clean) = signals_of(queries, query, apex)
    matcher, limits = matcher_of(queries, (ms1, [stray._replace(apex=apex + 3 * SIGMA), *clean]))
    start = apex + rng.uniform(-1, 1)
    matches = Matches(*(np.array([value]) for value in (query, 0, start, np.nan)), *np.ones((2, 1)))
    profile, fragments, isotopes = measure(matcher, limits, NO_CLAIMS, matches)
    used = slice(2, 2 + len(clean))
    assert profile.seconds == pytest.approx(apex, abs=0.5)
    assert profile.sigma == pytest.approx(SIGMA, rel=0.2)
    assert profile.coverage == pytest.approx(1, abs=0.02)
    assert fragments.shape[used].min() > 0.98 and fragments.coelution[used].min() > 0.99
    per_height = fragments.amplitude[used, 0] / [signal.height for signal in clean]
    assert per_height == pytest.approx(per_height[0], rel=0.02)
    assert fragments.shape[0] < 0.3 and fragments.coelution[0] < 0
    assert fragments.peak[1] == -1 and fragments.amplitude[1] == fragments.coelution[1] == 0
    assert isotopes.coelution[0] > 0.99 and profile.isotope_coelution == 0
