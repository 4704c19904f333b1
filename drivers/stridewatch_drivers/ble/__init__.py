"""Bluetooth Low Energy: motion sensors, heart-rate straps and treadmills."""
