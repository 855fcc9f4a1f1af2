"""A time limit, on a clock that counts the work done, so that the machine's speed plays no part."""

import pytest
from support import quick, random_network

import spillover
from spillover.runtime import jit
from spillover.runtime.threads import Threads

SECONDS_PER_CALL = 0.01


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("limit", quick(1, [3, 10]))
def test_a_time_limit_is_used_and_kept_and_leaves_time_for_the_bound(limit, directed, monkeypatch):
    network = random_network(0, 400, directed=directed, density=0.03)
    usual, calls, together = spillover.plan(network), [], Threads.together
    monkeypatch.setattr(Threads, "together", lambda *call: calls.append(None) or together(*call))
    monkeypatch.setattr(jit, "perf_counter", lambda: len(calls) * SECONDS_PER_CALL)
    result = spillover.plan(network, time_limit=limit, threads=1)
    assert 0.7 * limit <= len(calls) * SECONDS_PER_CALL <= 1.05 * limit
    assert (result.stopped, result.check) == ("time limit", "factorisation")
    assert result.revenue > 0.98 * usual.revenue and result.upper_bound < 1.03 * usual.upper_bound
