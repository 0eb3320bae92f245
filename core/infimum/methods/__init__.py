"""The engines other than plain branch and bound."""
