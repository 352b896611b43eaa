"""The traffic models, each of which joins the drivers to a way of loading the network, and the day that results."""
