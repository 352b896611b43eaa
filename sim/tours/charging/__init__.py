"""Where, when and for how long electric trucks charge."""
