"""Install emgfes and its test tools into .venv if need be, and run the tests. Arguments are passed on to pytest."""

import os
import sys

from environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    python = prepare("dev")
    os.chdir(ROOT)
    hand_over(python, "-m", "pytest", *(sys.argv[1:] or ["-q", "-n", "2"]))
