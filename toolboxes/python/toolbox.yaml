name: python
version: 1.0.0
description: pytest and ruff, with results as data.
enabled: false
run: [node, "${TOOLBOX_DIR}/main.js"]
canonical_for: [pytest, ruff]
# Tests are code that the shell can write, so this must never reach further than bash does.
sandbox:
  read_paths: ["${WORKSPACE}"]
  write_paths: ["${WORKSPACE}"]
  within_shell: true
  toolchains: true
  network: loopback
