name: nix
version: 1.0.0
description: Evaluates and builds flakes, and provides their dev shells to bash.
run: [node, "${TOOLBOX_DIR}/main.js"]
requires: [nix]
canonical_for:
  - nix
  - nix-build
  - nix-channel
  - nix-collect-garbage
  - nix-copy-closure
  - nix-daemon
  - nix-env
  - nix-hash
  - nix-instantiate
  - nix-prefetch-url
  - nix-shell
  - nix-store
sandbox:
  read_paths: ["${WORKSPACE}"]
  write_paths: []
  within_shell: true
  network: loopback
  allow_binaries: [git]
