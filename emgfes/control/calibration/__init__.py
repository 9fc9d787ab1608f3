"""From a labelled recording to a profile, and the checks before and after."""
