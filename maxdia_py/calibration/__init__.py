"""Calibration of time, m/z and mobility, and the bootstrap rounds that drive it."""
