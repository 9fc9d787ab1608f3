"""The store of patients and sessions, and the files of profiles, protocols and traces."""
