description: Build tools may run git against the read-only metadata. Scripts that name git are still refused.
allow_binaries: [git]
