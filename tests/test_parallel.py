"""Work on threads."""

import queue
import threading
from concurrent.futures import CancelledError

import pandas as pd

import pylefko as lk
from pylefko._parallel import parallel_map


def test_a_thread_fits_nothing_once_its_caller_has_gone():
    started, gone, outcomes = threading.Event(), threading.Event(), queue.Queue()

    def task(is_slow):
        if not is_slow:
            return started.wait(60)
        started.set()
        gone.wait(60)
        try:
            return outcomes.put(lk.glmm.fit("y ~ 1", pd.DataFrame({"y": [1, 2, 4]})))
        except CancelledError as error:
            return outcomes.put(error)

    results = parallel_map(task, [False, True], n_jobs=2)
    next(results)
    results.close()  # as an interrupt does
    gone.set()
    assert isinstance(outcomes.get(timeout=60), CancelledError)
