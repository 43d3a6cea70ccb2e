import subprocess
import sys

import pytest

from tests.support import ROOT

# XGBoost itself is imported, and words the error; only the system's loader is made to fail.
WITHOUT_LIBRARY = """
import ctypes, sys
from prevoyance.late_claims.boosting import _xgboost

def refuse(path, load=ctypes.cdll.LoadLibrary):
    if "xgboost" in str(path):
        raise OSError(sys.argv[1])
    return load(path)

ctypes.cdll.LoadLibrary = refuse
try:
    _xgboost()
except Exception as error:
    print(type(error).__name__, error)
"""


@pytest.mark.parametrize(
    ("cause", "start"),
    [
        (
            "dlopen(libxgboost.dylib, 0x0006): Library not loaded: @rpath/libomp.dylib",
            "PrevoyanceError XGBoost cannot load, because the OpenMP library `libomp` is missing",
        ),
        ("wrong ELF class: ELFCLASS32", "XGBoostError"),
    ],
)
def test_libomp_is_named_when_it_is_the_cause(cause, start):
    call = [sys.executable, "-c", WITHOUT_LIBRARY, cause]
    assert subprocess.run(call, cwd=ROOT, capture_output=True, text=True, check=True).stdout.startswith(start)
