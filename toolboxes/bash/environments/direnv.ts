import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inflateSync } from "node:zlib";
import { shellWord, type ToolContext, ToolcribError, z } from "../../kit/index.ts";
import { requireProgram } from "../programs.ts";
import { activateUse } from "./direnv-use.ts";
import { evaluate, exportLines, privateFolder } from "./evaluate.ts";
import type { Activation, Request } from "./provider.ts";

const MAX_USES = 8;
const ROUTINE = /^direnv: (loading|export|using) .*\n?/gm;
/** direnv itself succeeds then, with half an environment. */
const BROKEN = /\.envrc\S*:(\d+| line \d+): (syntax error|unexpected EOF)/;
const changes = z.record(z.string(), z.string().nullable());
/** Older versions capitalise the key. */
const watches = z.array(z.object({ path: z.string().optional(), Path: z.string().optional() }));

/**
 * Has direnv load the `.envrc`. Nix cannot run in this sandbox, so a `use flake` that is met for the first time ends the
 * attempt. Its environment is then fetched, and the next attempt finds it ready.
 */
export async function direnv(request: Request, context: ToolContext<unknown>): Promise<Activation> {
  const program = requireProgram("direnv", "It");
  const config = privateFolder("direnv", request.folder);
  const asked = join(config, `asked`);
  const used = new Map<string, Activation>();
  // Approval guards the user's account from the project. Here the project's code has only what the script has.
  writeFileSync(join(config, "direnv.toml"), `[whitelist]\nprefix = [${JSON.stringify(context.workspace)}]\n`);
  while (used.size <= MAX_USES) {
    rmSync(asked, { force: true });
    writeFileSync(join(config, "direnvrc"), library(config, asked, used));
    const env = { DIRENV_CONFIG: config, DIRENV_WARN_TIMEOUT: "24h" };
    const { stdout, said } = await evaluate({ argv: [program, "export", "json"], env }, request, context);
    if (!existsSync(asked)) return combine(stdout, said, [...used.values()], request);
    const use = readFileSync(asked, "utf8");
    used.set(use, await activateUse(use.split("\n"), request, context));
  }
  throw new ToolcribError("FAILED", `It uses more than ${MAX_USES} nix or Flox environments. Merge some of them.`);
}

function library(config: string, asked: string, used: Map<string, Activation>): string {
  const ready = [...used].map(([use, { script }]) => `${shellWord(use)}) eval ${shellWord(script)} >&2 ;;`);
  return `direnv_layout_dir() {
  if [[ -d .direnv ]]; then echo "$PWD/.direnv"; else echo ${shellWord(config)}"/layout$PWD"; fi
}
_toolcrib_use() {
  local _use=$(IFS=$'\\n'; set -- "$PWD" "$@"; echo "$*")
  case $_use in
    ${ready.join("\n")}
    *) printf %s "$_use" >${shellWord(asked)}; exit 0 ;;
  esac
}
use_flake() { _toolcrib_use flake "$@"; }
use_nix() { _toolcrib_use nix "$@"; }
use_flox() { _toolcrib_use flox "$@"; }
# Projects ask for nix-direnv by this, and download it when it is absent.
nix_direnv_version() { :; }
nix_direnv_watch_file() { watch_file "$@"; }
nix_direnv_manual_reload() { :; }
`;
}

function combine(json: string, said: string, used: Activation[], { folder }: Request): Activation {
  const changed = changes.parse(JSON.parse(json || "{}"));
  const packed = changed.DIRENV_WATCHES;
  const watched = packed ? watches.parse(JSON.parse(inflateSync(Buffer.from(packed, "base64url")).toString())) : [];
  const remarks = said.replace(ROUTINE, "").trim();
  if (BROKEN.test(remarks)) throw new ToolcribError("FAILED", remarks);
  return {
    script: `# direnv\n${exportLines(changed)}`,
    inputs: [
      join(folder, ".envrc"),
      ...watched.flatMap(({ path, Path }) => path ?? Path ?? []),
      ...used.flatMap(({ inputs = [] }) => inputs),
    ],
    notices: [...used.flatMap(({ notices = [] }) => notices), ...(remarks ? [`.envrc said: ${remarks}`] : [])],
    services: used.find(({ services }) => services)?.services,
  };
}
