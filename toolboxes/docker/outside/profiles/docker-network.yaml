description: An unfiltered network for containers and builds, and docker_run's ports on the machine's loopback.
network: open
