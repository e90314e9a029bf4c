"""Calibrating a model to data, and testing its forecasts."""
