name: git
version: 1.0.0
description: Typed git tools. The only toolbox that can write git metadata.
run: [node, "${TOOLBOX_DIR}/main.js"]
requires: [git]
canonical_for: [git]
sandbox:
  read_paths: ["${WORKSPACE}"]
  write_paths: ["${WORKSPACE}"]
  network: deny
approval:
  git_push: ask
  # Not a tool: any call that would write a path which is protected in bash.
  git_protected_paths: ask
  # Nor these: a call that sets no_verify where hooks would have run, and one that changes or removes a remote.
  git_no_verify: ask
  git_change_remote: ask
