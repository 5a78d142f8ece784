/** By Go's names, which OCI uses. */
export interface Platform {
  os: string;
  architecture: string;
  musl: boolean;
}

const SYSTEMS = {
  linux: "linux",
  darwin: "darwin|macos|macosx|mac|osx|apple",
  other: "windows|win|win32|win64|[a-z]+bsd|solaris|illumos",
};
const ARCHITECTURES = {
  amd64: "amd64|x86[_-]64|x64|64bit",
  arm64: "arm64|aarch64",
  other: "i?[36]86|x86|32bit|arm(v\\d\\w?|hf|el)?|ppc64(le)?|powerpc64(le)?|s390x|riscv64\\w*|mips\\w*|loong\\w+",
};

export function thisPlatform(): Platform {
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return {
    os: process.platform,
    architecture: process.arch === "x64" ? "amd64" : process.arch,
    musl: process.platform === "linux" && !header.glibcVersionRuntime,
  };
}

/** How well a file's name says that it is for this platform. 0 is for another one, and a name that says nothing fits a little. */
export function fitOf(name: string, { os, architecture, musl }: Platform): number {
  const has = (words: string): boolean => new RegExp(`(^|[^a-z\\d])(${words})($|[^a-z\\d])`, "i").test(name);
  const [system, processor] = [SYSTEMS, ARCHITECTURES].map(
    (table) => Object.entries(table).find(([, words]) => has(words))?.[0],
  );
  if ((system ?? os) !== os || has("android") || (processor && processor !== architecture && !has(architecture)))
    return 0;
  return 1 + (system ? 4 : 0) + (processor ? 2 : 0) + (has("musl|alpine") === musl ? 1 : 0);
}
