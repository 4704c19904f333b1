"""From recordings to stored sessions: one file, a folder on all cores, or an archive on a cluster."""
