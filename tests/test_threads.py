import multiprocessing
import threading

import pytest

from helios_dsl.threads import as_needed, in_threads


def test_answers_come_in_order():
    assert in_threads(lambda n: n * n, range(100), 3) == [n * n for n in range(100)]


@pytest.mark.parametrize("kind", [ValueError, IndexError, KeyboardInterrupt])
def test_the_first_items_error_is_raised_though_a_later_one_fails_sooner(kind):
    has_failed, begun = threading.Event(), []

    def work(n):
        begun.append(n)
        if not n:
            assert has_failed.wait(10)
        has_failed.set()
        raise kind(n)

    with pytest.raises(kind) as raised:
        in_threads(work, range(100), 2)
    assert raised.value.args == (0,) and sorted(begun) == [0, 1]


@pytest.mark.parametrize("outer", [in_threads, as_needed])
def test_work_within_work_stays_on_its_thread(outer):
    def work(_):
        return set(in_threads(lambda _: threading.get_ident(), range(20), 4)) == {threading.get_ident()}

    assert all(outer(work, range(8), 2))
    # Afterwards this thread can share out work again.
    meet()


def meet():
    """Neither item passes the barrier alone."""
    barrier = threading.Barrier(2)
    assert sorted(in_threads(lambda _: barrier.wait(10), range(2), 2)) == [0, 1]


def test_a_caller_does_not_wait_for_helpers_that_another_keeps_busy():
    all_busy, may_end = threading.Barrier(3), threading.Event()
    other = threading.Thread(target=in_threads, args=(lambda _: (all_busy.wait(10), may_end.wait(10)), range(2), 2))
    other.start()
    all_busy.wait(10)
    found = in_threads(lambda _: threading.get_ident(), range(5), 2)
    is_still_busy = other.is_alive()
    may_end.set()
    other.join()
    assert is_still_busy and found == [threading.get_ident()] * 5


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_process_has_helpers_of_its_own():
    meet()
    child = multiprocessing.get_context("fork").Process(target=meet)
    child.start()
    child.join(30)
    assert child.exitcode == 0


def test_calls_of_every_size_share_the_same_helpers():
    used = set()
    for size in range(2, 7):
        barrier = threading.Barrier(size)
        used |= set(in_threads(lambda _, barrier=barrier: (barrier.wait(10), threading.get_ident())[1], range(size), 6))
    assert len(used) == 6
