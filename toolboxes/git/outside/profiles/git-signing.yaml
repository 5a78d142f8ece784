description: Your SSH agent or GnuPG agent and the public keys, for signing commits and tags.
discover: git-signing
