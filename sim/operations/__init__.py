"""One day in SimPy: the streets, the trucks' shifts, the kerb and the dispatcher."""
