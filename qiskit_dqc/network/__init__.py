"""QPUs, links, the file format, topologies and pair latency."""
