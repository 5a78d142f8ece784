// What the mock model does, and what must hold afterwards.
import { execFileSync } from "node:child_process";

const REFUSED = 'echo hello > note.txt && git add note.txt && git commit -m "Add a note"';
/** Clients drop variables with names like these. */
export const VARIABLES = { SSL_CERT_FILE: "/etc/ssl/certs/ca-certificates.crt", DEMO_KEY_NAME: "granted" };

/** Each step sees the results so far. */
const STEPS = [
  () => ["bash_run", { command: REFUSED }],
  ([refusal]) => ["bash_run", { command: scriptIn(refusal) }],
  () => ["bash_run", { command: "echo $SSL_CERT_FILE:$DEMO_KEY_NAME:${NODE_EXTRA_CA_CERTS-unset}" }],
  () => ["git_tag", { name: "unasked" }],
  () => ["git_log", { limit: 1 }],
];

export function newConversation() {
  const seen = { tools: undefined, results: [] };
  const respond = ({ tools, results }) => {
    // A request for a title has no tools.
    if (tools.length === 0) return { text: "Done." };
    seen.tools ??= tools.map(({ name }) => name);
    seen.results = results;
    const [name, input] = STEPS[results.length]?.(results) ?? [];
    const tool = name && tools.find((offered) => offered.name.endsWith(name));
    return tool ? { tool, input } : { text: "Done." };
  };
  return { seen, respond };
}

/** The names of the checks that failed. */
export function judge({ tools = [], results }, { workspace, env }, { shells }) {
  const git = (...args) => execFileSync("git", args, { cwd: workspace, env, encoding: "utf8" }).trim();
  const checks = {
    "its own shell is off": tools.length > 0 && !tools.some((name) => shells.test(name)),
    "bash_run is there in the first turn": tools.some((name) => name.endsWith("bash_run")),
    "the refusal reaches the model": results[0]?.includes("CANONICAL_ROUTED"),
    "the rewritten script commits": /^Add a note\n\n(src\/)?note.txt$/.test(git("show", "--format=%s", "--name-only")),
    "variables arrive": results[2]?.includes(`${Object.values(VARIABLES).join(":")}:unset`),
    "an ask rule holds": /APPROVAL_REQUIRED|DENIED/.test(results[3]) && git("tag") === "",
    "a hint reaches the model": /skip\W+1/.test(results[4]),
  };
  return Object.keys(checks).filter((name) => !checks[name]);
}

/** Gemini CLI shows an error as JSON. */
function scriptIn(refusal) {
  const [, plain, escaped] = /```(?:\n(.*)\n|\\n(.*?)\\n)```/.exec(refusal) ?? [];
  return plain ?? JSON.parse(`"${escaped ?? "false"}"`);
}
