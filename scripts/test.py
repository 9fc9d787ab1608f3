"""Install emgfes and its test tools into .venv if need be, and run the tests. Arguments are passed on to pytest."""

import os
import sys

from environment import ROOT, ask, hand_over, prepare

if __name__ == "__main__":
    python = prepare("dev")
    os.chdir(ROOT)
    arguments = sys.argv[1:] or ["-q", "-n", "2", "--dist", "worksteal"]
    if missing := ask(python, "print(*missing_packages(windows=False))"):
        print(f"The window's tests are LEFT OUT; to run them, `sudo apt-get install {missing}`.", flush=True)
        arguments += ["--ignore", "tests/gui", "-p", "no:pytest-qt"]
    hand_over(python, "-m", "pytest", *arguments)
