"""What all routes share: errors, pages, request fields and CSV."""
