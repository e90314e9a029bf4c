"""A model: its file, its rate expressions, and what is derived from them."""
