"""Install emgfes into .venv if need be, and run it. Arguments are passed on to `emgfes`."""

import sys

from environment import hand_over, prepare

if __name__ == "__main__":
    hand_over(prepare(), "-m", "emgfes", *(sys.argv[1:] or ["demo", "--headless"]))
