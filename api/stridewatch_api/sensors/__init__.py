"""Sensors and gateways, as they last reported themselves."""
