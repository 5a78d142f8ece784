description: The Docker engine's socket, or its address and client certificate. It is hidden from every other toolbox.
discover: docker-engine
for_owner_of: docker
