"""Treadmill tests, and the drift notices of steady runs."""
