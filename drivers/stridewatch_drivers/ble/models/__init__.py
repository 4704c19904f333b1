"""One file for each family of motion sensors. A file here that defines `MODELS` is found by itself."""
