"""Peripherals that speak the real protocols, free of I/O. They share no code with the decoders."""
