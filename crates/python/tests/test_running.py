"""Progress, stopping, threads and processes."""

import multiprocessing
import signal
import sys
import threading
import time

import numpy as np
import pytest
import ringfuse

RING = dict(method="nctrf", rank=(3, 40, 3), tolerance=0)


def test_progress_is_called_for_each_iteration_on_the_callers_thread(pair, truth):
    seen, threads = [], set()

    def progress(state):
        seen.append(state)
        threads.add(threading.current_thread())

    result = ringfuse.fuse(*pair, reference=truth, iterations=4, progress=progress, **RING)
    assert [(state.iteration, state.fraction) for state in seen] == [(1, 0.25), (2, 0.5), (3, 0.75), (4, 1)]
    assert [state[:4] for state in seen] == result.history
    assert result.history[-1].reference_rmse == pytest.approx(result.report["scores"]["rmse"], rel=1e-3)
    assert threads == {threading.current_thread()}


def test_an_exception_in_progress_ends_the_run(pair):
    with pytest.raises(ZeroDivisionError):
        ringfuse.fuse(*pair, iterations=1_000_000, progress=lambda state: 1 / 0, **RING)


def test_another_thread_runs_meanwhile_and_its_ctrl_c_ends_the_run(pair):
    def interrupt():
        # With no forced switches, the main thread is found in `fuse` only if the extension has given up the GIL.
        while sys._current_frames()[threading.main_thread().ident].f_code is not ringfuse.fuse.__code__:
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    handler, interval = signal.signal(signal.SIGINT, signal.default_int_handler), sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            ringfuse.fuse(*pair, iterations=100_000, **RING)
    finally:
        sys.setswitchinterval(interval)
        signal.signal(signal.SIGINT, handler)


def test_the_number_of_threads_changes_nothing(pair, result):
    np.testing.assert_array_equal(ringfuse.fuse(*pair, threads=1).cube, result.cube)


def fuse_and_sweep(pair):
    return ringfuse.fuse(*pair), ringfuse.sweep(*pair, r1=2, r2=[5, 10], iterations=2)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_work_after_its_parent_has(pair):
    ours = fuse_and_sweep(pair)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        theirs = pool.apply(fuse_and_sweep, [pair])
    np.testing.assert_array_equal(theirs[0].cube, ours[0].cube)
    assert [row["error"] for row in theirs[1]] == [row["error"] for row in ours[1]]
