"""The five papers as data: their figures, and what they print beside what the engine computes."""
