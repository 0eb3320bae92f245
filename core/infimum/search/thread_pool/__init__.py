"""The threads of one search, and their boxes as they are saved and sent."""
