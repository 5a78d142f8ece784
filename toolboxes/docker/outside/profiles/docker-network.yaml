description: An unfiltered network for containers and builds, and ports published on the machine's loopback.
network: open
