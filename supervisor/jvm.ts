import { join } from "node:path";
import type { Plan } from "../planner/plan.ts";
import { findJdks } from "../planner/probes/jdks.ts";
import { readSmallFile } from "../registry/links.ts";
import type { Site } from "../registry/site.ts";
import { parseHostPattern } from "../sandbox-profiles/hosts.ts";

// The JVM ignores the proxy variables. It does read JAVA_TOOL_OPTIONS, but then prints a line at every start.

/** The launch scripts of Maven, Gradle, Ant, sbt, Kotlin and Leiningen pass these on, also to a JDK that arrives later. */
const LAUNCHER_VARIABLES = ["JAVA_OPTS", "MAVEN_OPTS", "GRADLE_OPTS", "ANT_OPTS", "JVM_OPTS"];

/** Each JDK's network defaults with the proxy added, by path. These reach every JVM, forked ones too. */
export function jvmFiles(site: Site, plan: Plan, proxy: URL | undefined): Record<string, string> {
  if (!proxy) return {};
  // Only an empty list makes the JVM send a loopback address to its proxy.
  const added = [...proxySettings(proxy), ...(grantsLoopback(plan) ? ["http.nonProxyHosts="] : [])];
  const files = findJdks(site, plan.env).flatMap((home) =>
    ["conf", "lib"].map((at) => join(home, at, "net.properties")),
  );
  return Object.fromEntries(
    files.flatMap((file) => {
      const text = readSmallFile(file);
      return text === undefined ? [] : [[file, [text, ...added, ""].join("\n")]];
    }),
  );
}

export function jvmVariables(
  site: Site,
  plan: Plan,
  proxy: URL | undefined,
  trustStore?: string,
): Record<string, string> {
  const settings = [
    // A password in these would be on the JVM's command line, for every user of the machine to read.
    ...(proxy && !proxy.password ? proxySettings(proxy) : []),
    // macOS has no account file to replace. The scripts split these variables at spaces.
    ...(site.platform === "darwin" && !/\s/.test(plan.home) ? [`user.home=${plan.home}`] : []),
    ...(trustStore && !/\s/.test(trustStore) ? [`javax.net.ssl.trustStore=${trustStore}`] : []),
  ];
  if (settings.length === 0 || !plan.toolbox.grants.toolchains) return {};
  const options = settings.map((setting) => `-D${setting}`);
  return Object.fromEntries(LAUNCHER_VARIABLES.map((name) => [name, [plan.env[name] ?? [], options].flat().join(" ")]));
}

function proxySettings({ hostname, port }: URL): string[] {
  return ["http", "https"].flatMap((scheme) => [`${scheme}.proxyHost=${hostname}`, `${scheme}.proxyPort=${port}`]);
}

/** Whether the operator granted a loopback address of the machine that only the proxy leads to. */
function grantsLoopback({ hosts }: Plan): boolean {
  return hosts.map(parseHostPattern).some((pattern) => {
    if (!pattern || !/^(localhost|127\.[\d.]+)$/.test(pattern.host)) return false;
    return !pattern.port || !["localhost", "127.0.0.1"].includes(pattern.host);
  });
}
