"""The one reader of recordings, which knows a file by its content."""
