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
    # Afterwards this thread can share out work again: neither item passes the barrier alone.
    barrier = threading.Barrier(2)
    assert sorted(in_threads(lambda _: barrier.wait(10), range(2), 2)) == [0, 1]
