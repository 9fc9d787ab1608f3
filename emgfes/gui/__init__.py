"""The desktop app. It shows and asks; every signal and safety decision is made below it."""
