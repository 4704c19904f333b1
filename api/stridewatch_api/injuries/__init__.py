"""Pain reports and injuries."""
