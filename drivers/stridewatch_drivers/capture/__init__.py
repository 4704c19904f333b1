"""Capture files: the samples of one sensor, kept exactly and readable up to any interruption."""
