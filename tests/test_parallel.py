import threading

from threadpoolctl import threadpool_limits

from neo_opt._parallel import one_blas_thread
from neo_opt._parallel.threads import _blas


def blas_threads():
    return {library["num_threads"] for library in _blas().info()}


def test_the_blas_limit_lasts_until_its_last_user_leaves():
    def first():
        with one_blas_thread():
            entered.set()
            may_leave.wait()
        left.set()
        may_end.wait()  # as a thread of a pool lives on

    entered, may_leave, left, may_end = (threading.Event() for _ in range(4))
    blas_threads()  # loads the libraries
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        threading.Thread(target=first, daemon=True).start()
        entered.wait()
        assert blas_threads() == {1}
        with one_blas_thread():
            may_leave.set()
            left.wait()
            assert blas_threads() == {1}
        assert blas_threads() == before
    may_end.set()
