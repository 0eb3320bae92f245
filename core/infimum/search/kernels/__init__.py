"""The compiled part of the search: a file for each kind of rule, and the loop that runs them."""
