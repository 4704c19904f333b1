"""Rosters, pain reports and injuries, from CSV or xlsx."""
