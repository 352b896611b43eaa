"""The Mesa model and its agents: what a user subclasses."""
