"""Find out whether the code runs in a notebook."""

import sys
from typing import Any


def notebook_shell() -> Any:
    """The IPython shell of a Jupyter kernel, or None anywhere else. IPython is never imported."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell if hasattr(shell, "kernel") else None
