import { isAbsolute, normalize, relative, resolve } from "node:path";
import { inexact, isInside, isRunTime, ParsedArgs, ready, type Translation } from "../../kit/index.ts";
import { assignments, type Place, pathAt } from "./translator.ts";

const OPTIONS = `-t|--tag= -f|--file= --target= --build-arg= -q|--quiet --rm --force-rm --load --no-cache --progress= --platform=
  --network= --secret= --ssh= --label= --cache-from= -o|--output=`;

export function translateBuild(args: string[], place: Place): Translation {
  const parsed = new ParsedArgs(args, OPTIONS);
  const [given = "."] = parsed.operands();
  const isOutside = !place.script && !isInside(resolve(place.cwd, given), place.workspace);
  if (given === "-" || given.includes(":") || isOutside) {
    return inexact("docker_build takes its context from a folder inside the workspace.");
  }
  parsed.has("--rm", "--force-rm", "--load", "--progress");
  const [tag, ...others] = parsed.values("-t");
  const file = parsed.value("-f");
  const dockerfile = file && fromContext(given, file, place);
  const lost = [
    ...others.map((other) => `-t ${other}`),
    ...(file && !dockerfile ? [`-f ${file}`] : []),
    ...(parsed.has("-q") && place.script?.consumed ? ["-q (use the tag in place of the id)"] : []),
  ];
  const context = pathAt(place, given);
  const call = ready("docker_build", {
    tag: tag ?? "app:dev",
    context: context === "." ? undefined : context,
    dockerfile,
    target: parsed.value("--target"),
    build_args: assignments(parsed, "--build-arg", place, lost),
    no_cache: parsed.has("--no-cache"),
  });
  const note = tag ? undefined : "A build needs a tag, so this call has an example.";
  return { calls: [call], lost: [...lost, ...parsed.leftOver()], note };
}

/** Docker takes the file from the current folder, and the tool from the context. */
function fromContext(context: string, file: string, { cwd, script }: Place): string | undefined {
  if (file === "-") return undefined;
  if (isAbsolute(file) || normalize(`${context}/`) === "./") return file;
  if (file.startsWith(`${context}/`)) return file.slice(context.length + 1);
  // The way back from these depends on where the script is by then.
  const isUnknown = isRunTime(context + file) || /^(\/|\.\.(\/|$))/.test(normalize(context));
  return script && isUnknown ? undefined : relative(resolve(cwd, context), resolve(cwd, file));
}
