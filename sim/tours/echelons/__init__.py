"""Plans through hubs, as a sequence of problems of one echelon each, which the search solves."""
