"""Drivers: when they leave, by which route, the rule by which they learn, and its gap."""
