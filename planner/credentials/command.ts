import { isAbsolute } from "node:path";
import { findProgram, passesThroughWorkspace } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { askProgram } from "../probes/ask-program.ts";
import { fitsInHeader, type Secret } from "./credential.ts";

const TIMEOUT_MS = 30_000;
/** Such commands often print a token that expires. */
const KEEP_MS = 5 * 60_000;
/** So that requests in a loop cannot start the command in a loop. */
const RETRY_MS = 5000;

const secrets = new WeakMap<Site, Map<string, Secret>>();

/** Why the host will not run a command. The shell, or a pull, could replace a file in the workspace. */
export function commandProblem(site: Site, [program = "", ...args]: string[]): string | undefined {
  if (program.includes("/") && !isAbsolute(program)) return `${program} is a relative path. Give the whole path`;
  const paths = [program, ...args].map((word) => word.replace(/^[\w-]+=/, "")).filter(isAbsolute);
  const inside = paths.find((path) => passesThroughWorkspace(site, path));
  if (inside) return `its command would run outside the sandbox, and ${inside} is in the workspace. Move that file out`;
  return findProgram(site, program) ? undefined : `there is no program ${program} outside the workspace. Install it`;
}

/** Runs the command when a request first needs its output. Every plan of a run shares the answer. */
export function commandSecret(site: Site, command: string[]): Secret {
  const known = secrets.get(site) ?? new Map<string, Secret>();
  const key = JSON.stringify(command);
  const secret = known.get(key) ?? remember(() => run(site, command));
  secrets.set(site, known.set(key, secret));
  return secret;
}

function remember(fetch: () => Promise<string>): Secret {
  let answer: Promise<string> | undefined;
  let [answeredAt, lifetime] = [0, 0];
  return {
    read() {
      if (answer && Date.now() < answeredAt + lifetime) return answer;
      answeredAt = Number.POSITIVE_INFINITY;
      const keepFor = (ms: number) => (): void => {
        [answeredAt, lifetime] = [Date.now(), ms];
      };
      answer = fetch();
      answer.then(keepFor(KEEP_MS), keepFor(RETRY_MS));
      return answer;
    },
    expire() {
      lifetime = RETRY_MS;
    },
  };
}

/** Nothing that the command printed goes into an error, since any of it may be the secret. */
async function run(site: Site, command: string[]): Promise<string> {
  const [program = "", ...args] = command;
  const printed = (await askProgram(site, [program, ...args], { timeoutMs: TIMEOUT_MS }))?.trim();
  if (printed && fitsInHeader(printed)) return printed;
  const problem =
    printed === undefined ? `failed, or took more than ${TIMEOUT_MS / 1000} s` : "did not print exactly one line";
  throw new Error(`its command ${problem}. The operator can run ${program} by hand to see why`);
}
