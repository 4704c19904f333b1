"""The lasting records that alerts open."""
