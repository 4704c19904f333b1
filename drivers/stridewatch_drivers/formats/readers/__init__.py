"""The declarations of the formats. A new module here is read by `analyze`, folders and uploads.

Listing the formats imports every one, so each imports NumPy and any kernels only when it opens a file.
"""
