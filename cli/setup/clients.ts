import type { ClientName } from "./client-names.ts";
import { claude } from "./clients/claude.ts";
import { codex } from "./clients/codex.ts";
import { cursor, vscode } from "./clients/editors.ts";
import { gemini } from "./clients/gemini.ts";
import { opencode } from "./clients/opencode.ts";
import type { Client } from "./target.ts";

export const CLIENTS: Record<ClientName, Client> = { claude, codex, cursor, vscode, gemini, opencode };
