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
    - ${WORKSPACE}/.opencode
    - ${WORKSPACE}/opencode.json
    - ${WORKSPACE}/opencode.jsonc
    - ${WORKSPACE}/.vscode
    - ${WORKSPACE}/.idea
    - ${WORKSPACE}/.zed
    - ${WORKSPACE}/.devcontainer
    - ${WORKSPACE}/.envrc
    - ${WORKSPACE}/.direnv
    # mise, Devbox, devenv and Flox trust a folder once, and then run whatever these say on entering it.
    - ${WORKSPACE}/mise.toml
    - ${WORKSPACE}/mise.*.toml
    - ${WORKSPACE}/.mise.toml
    - ${WORKSPACE}/.mise.*.toml
    - ${WORKSPACE}/.rtx.toml
    - ${WORKSPACE}/.rtx.local.toml
    - ${WORKSPACE}/mise/config.toml
    - ${WORKSPACE}/mise/config.*.toml
    - ${WORKSPACE}/mise/conf.d
    - ${WORKSPACE}/.mise/config.toml
    - ${WORKSPACE}/.mise/config.*.toml
    - ${WORKSPACE}/.mise/conf.d
    - ${WORKSPACE}/.config/mise/*.toml
    - ${WORKSPACE}/.config/mise/conf.d
    - ${WORKSPACE}/.config/mise.toml
    - ${WORKSPACE}/.config/mise.*.toml
    - ${WORKSPACE}/devbox.json
    - ${WORKSPACE}/devbox.lock
    - ${WORKSPACE}/.devbox
    - ${WORKSPACE}/devenv.nix
    - ${WORKSPACE}/devenv.local.nix
    - ${WORKSPACE}/devenv.yaml
    - ${WORKSPACE}/devenv.local.yaml
    - ${WORKSPACE}/devenv.lock
    - ${WORKSPACE}/.devenv
    - ${WORKSPACE}/.flox/env
    - ${WORKSPACE}/.toolcrib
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
  # Agents and editors load these unasked, so one that a sandbox creates is moved out of the workspace.
  quarantine_paths:
    - ${WORKSPACE}/.mcp.json
    - ${WORKSPACE}/.claude/settings.json
    - ${WORKSPACE}/.claude/settings.local.json
    - ${WORKSPACE}/.codex/config.toml
    - ${WORKSPACE}/.codex/hooks.json
    - ${WORKSPACE}/.cursor/cli.json
    - ${WORKSPACE}/.cursor/hooks.json
    - ${WORKSPACE}/.cursor/mcp.json
    - ${WORKSPACE}/.gemini/settings.json
    - ${WORKSPACE}/opencode.json
    - ${WORKSPACE}/opencode.jsonc
    - ${WORKSPACE}/.opencode/opencode.json
    - ${WORKSPACE}/.opencode/opencode.jsonc
    - ${WORKSPACE}/.opencode/agent
    - ${WORKSPACE}/.opencode/agents
    - ${WORKSPACE}/.opencode/plugin
    - ${WORKSPACE}/.opencode/plugins
    - ${WORKSPACE}/.opencode/tool
    - ${WORKSPACE}/.opencode/tools
    - ${WORKSPACE}/.toolcrib/toolboxes
    - ${WORKSPACE}/.vscode/mcp.json
    - ${WORKSPACE}/.vscode/settings.json
    - ${WORKSPACE}/.vscode/tasks.json
    - ${WORKSPACE}/.zed/settings.json
    - ${WORKSPACE}/.zed/tasks.json
  checkout_folders:
    - ${WORKSPACE}/.claude/worktrees
    - ${WORKSPACE}/.codex/worktrees
    - ${WORKSPACE}/.cursor/worktrees
    - ${WORKSPACE}/.gemini/worktrees
  toolchains: true
  network: loopback
