"""Steps, strides, and two people in step."""
