"""`tune`: the search for the cheapest configuration, and its report."""
