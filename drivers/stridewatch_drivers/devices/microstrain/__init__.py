"""MicroStrain wireless nodes (G-Link) behind a WSDA base station."""
