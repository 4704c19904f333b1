"""Calls an address of the admin's choosing when a flag opens."""
