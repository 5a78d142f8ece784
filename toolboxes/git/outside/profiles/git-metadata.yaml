description: Write access to the workspace's repository, and read access to your git configuration.
for_owner_of: git
discover: git-metadata
