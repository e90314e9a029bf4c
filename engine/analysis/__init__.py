"""What can be said about a scenario beyond its curves."""
