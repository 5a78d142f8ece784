name: bash
version: 1.0.0
description: A shell with no credentials, no daemon socket and no write access to git metadata.
run: [node, "${TOOLBOX_DIR}/main.js"]
requires: [bash, mkfifo]
sandbox:
  read_paths: ["${WORKSPACE}"]
  write_paths: ["${WORKSPACE}"]
  # Files that make the user's own programs run code. These hold for every other toolbox too.
  protect_paths:
    - ${WORKSPACE}/.mcp.json
    - ${WORKSPACE}/.claude
    - ${WORKSPACE}/.codex
    - ${WORKSPACE}/.cursor
    - ${WORKSPACE}/.gemini
    - ${WORKSPACE}/.vscode
    - ${WORKSPACE}/.idea
    - ${WORKSPACE}/.zed
    - ${WORKSPACE}/.devcontainer
    - ${WORKSPACE}/.envrc
    - ${WORKSPACE}/.direnv
    - ${WORKSPACE}/.husky
    - ${WORKSPACE}/.githooks
    - ${WORKSPACE}/.pre-commit-config.yaml
    - ${WORKSPACE}/lefthook.yml
    - ${WORKSPACE}/.gitconfig
    - ${WORKSPACE}/.gitmodules
    - ${WORKSPACE}/.bashrc
    - ${WORKSPACE}/.bash_profile
    - ${WORKSPACE}/.profile
    - ${WORKSPACE}/.zshrc
    - ${WORKSPACE}/.zprofile
  toolchains: true
  network: loopback
