"""The `emgfes` command. Every error leaves here as one sentence."""

import gc
import os
import sys


def main() -> None:
    """Run the command line, and exit with its code."""
    # The matrices are tiny, and idle BLAS threads would spin against the control loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from emgfes.cli.app import run_app  # slow, and Ctrl-C may come meanwhile

        gc.freeze()  # or each full collection would look through everything that was imported
        sys.exit(run_app(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
