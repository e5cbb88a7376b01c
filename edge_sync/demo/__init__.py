"""The whole loop on the built-in example, with nothing real but the sockets."""
