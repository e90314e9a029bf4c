"""What-if questions: plans, their comparison with a baseline, and goals."""
