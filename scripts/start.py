"""Install emgfes into .venv if need be, and run it. Arguments are passed on to `emgfes`."""

import sys

from environment import ask, hand_over, prepare

if __name__ == "__main__":
    python = prepare()
    has_display = ask(python, "print(has_display() or '')")
    hand_over(python, "-m", "emgfes", *(sys.argv[1:] or ([] if has_display else ["demo", "--headless"])))
