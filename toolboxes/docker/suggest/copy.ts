import { inexact, ParsedArgs, ready, type Translation } from "../../kit/index.ts";
import { type Place, pathAt } from "./translator.ts";

const IN_CONTAINER = /^([^./:][^/:]*):(.+)$/s;

export function translateCopy(args: string[], place: Place): Translation {
  const parsed = new ParsedArgs(args, "-q|--quiet -L|--follow-link -a|--archive");
  const [source = "", to = ""] = parsed.operands();
  const [, id, path] = IN_CONTAINER.exec(source) ?? [];
  if (!id || !to || to === "-" || IN_CONTAINER.test(to)) {
    return inexact(
      "docker_copy only copies out of a container, to a path. To put a file in, mount it with -v, or write: docker exec -i NAME sh -c 'cat > PATH' < FILE",
    );
  }
  parsed.has("-q");
  // A slash at the end asks for a folder.
  const target = pathAt(place, to).replace(/\/?$/, to.endsWith("/") ? "/" : "");
  return { calls: [ready("docker_copy", { id, path, to: target, follow: parsed.has("-L") })], lost: parsed.leftOver() };
}
