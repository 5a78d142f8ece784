import type { Command, CommandNode, Redirection } from "unbash";

/** They show output, or a part of it, and make nothing depend on its exact form. */
const VIEWERS = ["head", "tail", "cat", "less", "more"];

/** Whether standard output is consumed after these redirections, when it was or was not before them. */
export function isConsumedAfter(redirects: readonly Redirection[], before: boolean): boolean {
  return redirects.reduce((consumed, redirect) => {
    if (redirect.type !== "Redirect" || !redirect.operator.includes(">") || !isFor(redirect, 1)) return consumed;
    const target = redirect.target?.value ?? "";
    if (/^(1|\/dev\/stdout)$/.test(target)) return consumed;
    return !(redirect.operator === ">&" ? /^[2-]$/ : /^\/dev\/(null|stderr)$/).test(target);
  }, before);
}

/** Whether what goes into these stages of a pipeline is consumed, when what comes out of them is or is not. */
export function isConsumedBy(stages: readonly CommandNode[], after: boolean): boolean {
  return stages.reduceRight(
    (consumed, stage) => stage.type !== "Command" || !isViewer(stage) || isConsumedAfter(stage.redirects, consumed),
    after,
  );
}

export function redirectsInput(redirects: readonly Redirection[]): boolean {
  return redirects.some((redirect) => redirect.operator.startsWith("<") && isFor(redirect, 0));
}

/** So is a grep that only drops noise. One that looks for a text depends on who printed it. */
function isViewer({ name, args }: Command): boolean {
  if (name?.value !== "grep") return VIEWERS.includes(name?.value ?? "");
  const options = args.map(({ text }) => text).filter((text) => text.startsWith("-"));
  return options.every((text) => /^-[vEFiwe]+$/.test(text)) && options.join().includes("v");
}

function isFor({ descriptor }: Redirection, number: number): boolean {
  return !descriptor || (descriptor.type === "FileDescriptor" && descriptor.value === number);
}
