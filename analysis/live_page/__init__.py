"""A city to be watched in a browser, as it is stepped."""
