import { shellWord } from "../../../kit/index.ts";
import { digestOf, exportLines } from "../evaluate.ts";
import type { ServiceScript } from "../provider.ts";
import { isForThisSystem, type Manifest, type ServiceDefinition } from "./manifest.ts";

export function servicesOf({ services }: Manifest, setup: string): ServiceScript[] {
  return Object.entries(services).flatMap(([name, service]) =>
    typeof service === "object" && isForThisSystem(service)
      ? [{ name, script: scriptOf(service), version: digestOf([setup, service]) }]
      : [],
  );
}

/** The script of a service's job. A daemon's command returns at once, so its job stays to stand for it. */
function scriptOf({ command, vars, shutdown, "is-daemon": isDaemon }: ServiceDefinition): string {
  const start = `bash -c -- ${shellWord(command)}`;
  if (!shutdown && !isDaemon) return `${exportLines(vars ?? {})}exec ${start}`;
  return [
    exportLines(vars ?? {}),
    `trap ${shellWord(`bash -c -- ${shellWord(shutdown?.command ?? ":")}; exit`)} TERM`,
    isDaemon ? `${start} || exit; while :; do sleep 3600 & wait $!; done` : `${start} & wait $!`,
  ].join("\n");
}
