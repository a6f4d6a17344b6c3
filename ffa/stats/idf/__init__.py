"""Intensity, duration and frequency. Intensities are in mm/h, and durations in hours."""
