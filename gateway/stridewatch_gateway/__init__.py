"""The process beside the sensors: it buffers, analyses and publishes their samples."""
