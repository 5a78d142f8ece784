import { relative, resolve } from "node:path";
import { inexact, isInside, ParsedArgs, ready, type Translation } from "../../kit/index.ts";
import { assignments, type Place } from "./run.ts";

const OPTIONS = `-t|--tag= -f|--file= --target= --build-arg= -q|--quiet --rm --force-rm --load --progress= --platform=
  --network= --secret= --ssh= --label= --cache-from= -o|--output=`;

export function translateBuild(args: string[], { workspace, cwd }: Place): Translation {
  const parsed = new ParsedArgs(args, OPTIONS);
  const [given = "."] = parsed.operands();
  const folder = resolve(cwd, given);
  if (given === "-" || given.includes(":") || !isInside(folder, workspace)) {
    return inexact("docker_build takes its context from a folder inside the workspace.");
  }
  parsed.has("-q", "--rm", "--force-rm", "--load", "--progress");
  const [tag, ...others] = parsed.values("-t");
  const file = parsed.value("-f");
  const lost = [...others.map((other) => `-t ${other}`), ...(file === "-" ? ["-f -"] : [])];
  const call = ready("docker_build", {
    tag: tag ?? "app:dev",
    context: relative(workspace, folder) || undefined,
    dockerfile: file && relative(folder, resolve(cwd, file)),
    target: parsed.value("--target"),
    build_args: assignments(parsed, "--build-arg", lost),
  });
  const note = tag ? undefined : "A build needs a tag, so this call has an example.";
  return { calls: [call], lost: [...lost, ...parsed.leftOver()], note };
}
