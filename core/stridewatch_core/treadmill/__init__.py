"""A treadmill test stage by stage, and drift within a steady run."""
