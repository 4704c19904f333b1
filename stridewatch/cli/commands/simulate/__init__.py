"""Make simulated data, to try stridewatch without a sensor."""
