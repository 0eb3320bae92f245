"""Results for people: text, HTML and pictures."""
