"""The service that stores sessions and compares them with each runner's baseline."""
