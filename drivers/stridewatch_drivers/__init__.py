"""Devices and files in, sample blocks out."""
