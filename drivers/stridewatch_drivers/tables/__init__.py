"""Tables as people save them: their encodings, numbers and dates, and a reader for small ones."""
