"""How the loops of this folder are compiled."""

import hashlib
from pathlib import Path

from numba.extending import register_jitable

from prevoyance.base.compiled import Function, compiled

# Amounts are never NaN, so min and max need one instruction; no operation is reordered.
_NO_NAN = {"nnan", "nsz"}
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))

# Helpers are inlined: a call would count a reference to each of the arrays that it is passed.
helper = register_jitable(error_model="numpy", fastmath=_NO_NAN, forceinline=True)


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls.

    numba's cache goes by the function's name and watches only its own file, so it would go on running the old
    code of a helper from another file. The name therefore carries the hash of the whole folder.
    """
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:12]}"
    return compiled(nogil=True, error_model="numpy", fastmath=_NO_NAN)(function)
