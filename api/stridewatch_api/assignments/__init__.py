"""Who wore which sensor, where on the body, and when."""
