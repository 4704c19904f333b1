"""Live control entropy and personal baselines from a runner's accelerometer."""
