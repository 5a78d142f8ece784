description: Build tools may run git against the read-only metadata, with your name and address. Scripts that name git are still refused.
allow_binaries: [git]
discover: git-identity
