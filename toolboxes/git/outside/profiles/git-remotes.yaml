description: The hosts of the repository's remotes, your SSH agent and known hosts, and your HTTPS credential helper.
discover: git-remotes
