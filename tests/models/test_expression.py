"""Equal expressions are one object, whichever thread builds them and whatever has been freed before."""

import copy
import pickle
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from popdash import parse_model
from popdash.models.language.expression import constant, evaluate, node, symbol

THREADS = 4


@pytest.fixture
def restless_threads():
    """Python changes threads as often as it can, which makes a rare race a common one."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual)


def in_threads(task):
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(task, range(THREADS)))


def test_threads_that_build_the_same_expression_get_one_object(restless_threads):
    count = 10_000
    built = in_threads(lambda thread: [node("neg", symbol(f"shared{k}")) for k in range(count)])
    assert len({id(tree) for trees in built for tree in trees}) == count


def test_threads_that_parse_at_once_get_the_right_jacobian(restless_threads):
    count, species = 150, 12
    together = threading.Barrier(THREADS)

    def trace(thread, k):
        text = "; ".join(f"n{k}_{i}' = 3*n{k}_{i}" for i in range(species))
        together.wait(timeout=60)
        # The comment keeps each thread's text out of the others' cache.
        return sum(evaluate(parse_model(f"{text}  # thread {thread}").equations.jacobian, {}))

    traces = in_threads(lambda thread: [trace(thread, k) for k in range(count)])
    assert traces == [[3 * species] * count] * THREADS


def test_a_freed_expression_is_not_mistaken_for_the_next_one_at_its_address(restless_threads):
    count = 5000

    def values(thread):
        return [node("neg", constant(k + 0.5)).args[0].value for k in range(count)]

    assert in_threads(values) == [[k + 0.5 for k in range(count)]] * THREADS


def test_an_expression_that_nobody_holds_is_freed():
    tree = node("exp", symbol("short_lived"))
    leaf = weakref.ref(tree.args[0])
    del tree
    assert leaf() is None


def test_a_copy_is_the_same_object():
    tree = node("+", symbol("x"), constant(2))
    assert copy.deepcopy(tree) is tree
    assert pickle.loads(pickle.dumps(tree)) is tree
