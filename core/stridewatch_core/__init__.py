"""Arithmetic and the records it produces. Nothing here touches a file, a clock or a network."""
