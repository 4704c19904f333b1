"""What all routes share: errors, paging, request fields and CSV."""
