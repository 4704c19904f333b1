"""The streaming analyzer: samples in, frames and sessions out."""
