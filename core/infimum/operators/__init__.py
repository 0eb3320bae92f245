"""All that is known of each operator, a family to a file, and the table that dispatches on them."""
