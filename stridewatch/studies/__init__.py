"""The studies behind `stridewatch lab`. They need the lab extra, and are no public Python API."""
