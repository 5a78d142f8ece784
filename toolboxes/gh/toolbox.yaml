name: gh
version: 1.0.0
description: Your GitHub CLI, held to the workspace's repositories. The only toolbox that gets the token.
enabled: false
run: [node, "${TOOLBOX_DIR}/main.js"]
requires: [gh, git]
canonical_for: [gh]
sandbox:
  read_paths: ["${WORKSPACE}"]
  within_shell: true
  network: deny
  # gh asks git for the branch, the remotes and the commits.
  allow_binaries: [git]
  profiles: [gh-login]
approval:
  gh_write: ask
