"""`cityhaul app`: a page on this machine in which to draw schemes, run them and rank them."""
