name: docker
version: 1.0.0
description: Containers and image builds, confined to the workspace.
run: [node, "${TOOLBOX_DIR}/main.js"]
canonical_for: [docker, docker-compose]
sandbox:
  read_paths: ["${WORKSPACE}"]
  # The toolbox writes nothing here itself. A container may write only where its toolbox could.
  write_paths: ["${WORKSPACE}"]
  within_shell: true
  network: deny
