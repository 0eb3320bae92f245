"""The boxes that wait, and which of them goes next."""
