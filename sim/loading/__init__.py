"""The network loading of one day: the event kernel, its link models, and link times that are given."""
