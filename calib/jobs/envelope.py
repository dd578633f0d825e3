"""The function that dask runs.

It travels by value and imports nothing of ours up here, so that the scheduler needs no crowdcalib,
and a worker with the wrong one can say so.
"""

from typing import Any


def open_envelope(payload: bytes, build: str) -> Any:
    import pickle

    try:
        from calib.jobs.work import BUILD
    except ImportError as error:
        raise ImportError(f"crowdcalib is not installed there ({error})") from None
    if build != BUILD:
        raise ImportError(f"it has crowdcalib {BUILD}, and this machine has {build}")
    return pickle.dumps(pickle.loads(payload)())
