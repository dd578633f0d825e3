"""How work travels: as bytes that do the work when they are unpickled.

The task that dask sees is then just `pickle.loads`. So the scheduler needs no crowdcalib, and a
worker with the wrong one can say so, where it would otherwise die while reading its task.
"""

import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

cloudpickle.register_pickle_by_value(sys.modules[__name__])


def _open(payload: bytes, build: str) -> bytes:
    import pickle

    try:
        from calib.jobs.work import BUILD
    except ImportError as error:
        raise ImportError(f"crowdcalib is not installed there ({error})") from None
    if build != BUILD:
        raise ImportError(f"it has crowdcalib {BUILD}, and this machine has {build}")
    return pickle.dumps(pickle.loads(payload)())


def seal(work: Callable[[], Any], build: str) -> bytes:
    """Bytes whose `pickle.loads` is the pickled result of `work`."""

    class Envelope:
        def __reduce__(self) -> tuple[Any, ...]:
            return _open, (cloudpickle.dumps(work), build)

    return cloudpickle.dumps(Envelope())
