"""A file a screen. `emgfes.gui.flow` says which follows which."""
