"""How threads pass boxes to one another without a return to Python."""
