"""Where the commands do their work: on a database, through a server, or with a cluster."""
