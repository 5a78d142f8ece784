// How each client is installed, pointed at the mock model, and run for one prompt with nobody at the keyboard.
const PROMPT = "Add a note and commit it.";
const KEY = "not-a-key";

/** `home` lists files for the scratch HOME. Each trusts the folder as its user would, and nothing more. */
export const DRIVERS = {
  claude: {
    package: "@anthropic-ai/claude-code",
    shells: /^(Bash|Monitor|PowerShell)$/,
    settings: ".mcp.json",
    launch: ({ url }) => ({
      args: ["-p", PROMPT, "--allowedTools", "mcp__toolcrib"],
      // Claude Code defers MCP tools only for its own API, unless it is told to.
      env: {
        ANTHROPIC_BASE_URL: url,
        ANTHROPIC_API_KEY: KEY,
        ENABLE_TOOL_SEARCH: "true",
        CLAUDE_CODE_USE_POWERSHELL_TOOL: "1",
      },
    }),
  },
  codex: {
    package: "@openai/codex",
    shells: /^(shell|shell_command|local_shell|exec_command|write_stdin)$/,
    settings: ".codex/config.toml",
    // In this mode it answers a question by itself.
    fullAccess: ["--dangerously-bypass-approvals-and-sandbox"],
    home: ({ workspace }) => ({
      ".codex/config.toml": `[projects.${JSON.stringify(workspace)}]\ntrust_level = "trusted"\n`,
    }),
    launch: ({ url }) => ({
      args: [
        ...["exec", "-m", "mock", "-c", "model_provider=mock"],
        ...["-c", `model_providers.mock={name="mock",base_url="${url}",wire_api="responses"}`],
        PROMPT,
      ],
    }),
  },
  gemini: {
    package: "@google/gemini-cli",
    shells: /^run_shell_command$/,
    settings: ".gemini/settings.json",
    home: ({ workspace }) => ({
      ".gemini/settings.json": JSON.stringify({ security: { auth: { selectedType: "gemini-api-key" } } }),
      ".gemini/trustedFolders.json": JSON.stringify({ [workspace]: "TRUST_FOLDER" }),
    }),
    launch: ({ url }) => ({
      args: ["-m", "mock", "--approval-mode", "yolo", "-p", PROMPT],
      env: { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: KEY },
    }),
  },
  opencode: {
    package: "opencode-ai",
    shells: /^(bash|shell)$/,
    settings: "opencode.json",
    launch: ({ url }) => ({
      args: ["run", "-m", "anthropic/mock", PROMPT],
      env: {
        OPENCODE_DISABLE_MODELS_FETCH: "1",
        OPENCODE_CONFIG_CONTENT: JSON.stringify({
          provider: { anthropic: { options: { baseURL: url, apiKey: KEY }, models: { mock: {} } } },
        }),
      },
    }),
  },
};
