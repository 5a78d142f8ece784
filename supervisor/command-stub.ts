import type { StandIn } from "../planner/outside.ts";
import { SCRIPT_VARIABLE } from "../schemas/toolbox-config.ts";
import { shellWord } from "../text/shell-word.ts";

/** What a stub needs to reach the host from its sandbox. */
export interface Doorway {
  port: number;
  /** Other users can reach a port on the machine's own loopback. */
  secret: string;
  bash: string;
  cat: string;
  standIns: StandIn[];
}

/** Runs the tool that it is named after. */
export function commandStub(doorway: Doorway): string {
  return `${relay(doorway, "command", '"${0##*/}"')}echo "\${0##*/}: toolcrib did not answer. Call again." >&2\nexit 126\n`;
}

/** Asks the host about its arguments, and goes on to the lines of `otherwise` when there is no answer. */
export function maskStub(doorway: Doorway, { binary, variables }: StandIn, otherwise: string): string {
  // Links such as git-upload-pack lead to the same file.
  const ready = `[ "\${0##*/}" = ${shellWord(binary)} ] && `;
  const names = variables.map((prefix) => `\${!${prefix}*}`).join(" ");
  const collect = `for name in ${names}; do variables+=("$name=\${!name}"); done\n`;
  return relay(doorway, "mask", shellWord(binary), collect, ready) + otherwise;
}

/**
 * Starting Node for each command would cost more than the call, so this is bash, which can open a socket by itself. It
 * sends its words and follows the host's orders: gateways/commands has the other half. Short output comes within an
 * order, and the rest through `cat` on a connection of its own. With -p, bash reads no start-up file and no function.
 */
function relay({ port, secret, bash, cat }: Doorway, kind: string, name: string, collect = "", ready = ""): string {
  const door = `/dev/tcp/127.0.0.1/${port}`;
  const send = `printf '%s\\0' ${secret}`;
  return `#!${bash} -p
LC_ALL=C variables=() out=
${collect}cd -P . 2>/dev/null || PWD=
if ${ready}{ exec 7<>${door}; } 2>/dev/null; then
  ${send} ${kind} "$${SCRIPT_VARIABLE}" ${name} "$PWD" "\${#variables[@]}" "\${variables[@]}" "$#" "$@" >&7
  while IFS= read -r -d '' order <&7; do
    text=\${order:1}
    case $order in
      1*) printf %s "$text" || exit ;;
      2*) printf %s "$text" >&2 ;;
      o*) { ${send} lane "$text" >&8; exec ${shellWord(cat)} <&8; } 7>&- 8<>${door} & out=$! ;;
      e*) { ${send} lane "$text" >&8; exec ${shellWord(cat)} <&8 >&2; } 7>&- 8<>${door} & ;;
      i*) { ${send} lane "$text" && ${shellWord(cat)}; } 7>&- >${door} && printf 'sent\\0' >&7 || exit ;;
      w*) [ -z "$out" ] || wait "$out" || exit; out= ;;
      x*) wait; exit "$text" ;;
    esac
  done
fi
`;
}
