"""The `emgfes` command. Every error leaves here as one sentence."""

import os
import sys


def main() -> None:
    """Run the command line, and exit with its code."""
    # The matrices are tiny, and idle BLAS threads would spin against the control loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from emgfes.cli.app import run_app  # slow, and Ctrl-C may come meanwhile

        sys.exit(run_app(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
