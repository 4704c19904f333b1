"""What bases and nodes say and store, free of I/O: frames, then the packets and commands inside them."""
