import fc from "fast-check";
import { expect, it } from "vitest";
import { stringify } from "yaml";
import { ToolcribError } from "../../../../protocol/errors.ts";
import { isInside } from "../../../../system/paths.ts";
import { projectWith } from "./read.ts";

const SEED = 21;
const one = (...values) => fc.constantFrom(...values);
const some = (item) => fc.array(item, { maxLength: 3 });
const joined = (parts, glue = "") => fc.array(parts, { minLength: 1, maxLength: 4 }).map((all) => all.join(glue));

const word = joined(one("a", " ", "$$", "${A:-é}", "$A", "no", "1e3", "\n", "#", ": ", "__proto__", "~"));
const path = joined(one(".", ".", "..", "", "sub", "sub", "secret", "${UP}", "~"), "/");
const target = one("/x", "/y", "/x/../z");
const KEYS = {
  command: fc.oneof(word, some(word)),
  entrypoint: some(word),
  environment: fc.dictionary(one("A", "b.c", "constructor"), fc.option(word)),
  env_file: fc.oneof(one(".env"), path),
  build: fc.oneof(one("sub"), fc.record({ context: path, dockerfile: path })),
  volumes: some(
    fc.oneof(
      target,
      fc.tuple(fc.oneof(one("data", "./sub"), path), target, one("ro", "rw", "z")).map((all) => all.join(":")),
    ),
  ),
  tmpfs: one("/t", "/t:size=1m,mode=700"),
  ports: some(one(80, "1:2", "3-4:5-6", "::7", "8/udp")),
  networks: one(["net"], { net: { aliases: ["x"] }, default: null }),
  secrets: one(["s"], [{ source: "t", target: "/t2" }]),
  healthcheck: fc.record({ test: word, interval: one("1m30s", "250ms"), retries: one(0, "3") }),
  depends_on: one(["base"], { base: { condition: "service_healthy" } }),
  extends: one("base"),
  user: word,
  shm_size: one("64m", 1000),
};
const service = fc
  .uniqueArray(one(...Object.keys(KEYS)), { maxLength: 5 })
  .chain((keys) => fc.record({ image: one("a:1"), ...Object.fromEntries(keys.map((key) => [key, KEYS[key]])) }));
const fileOf = (app) => ({
  services: { base: { image: "b:1", volumes: ["data:/x"] }, app },
  ...{ volumes: { data: null }, networks: { net: { internal: true } } },
  secrets: { s: { file: ".env" }, t: { environment: "A" } },
});

/** Reads a text. It may be refused, but only with a typed error, and what is accepted stays in the shell's reach. */
function reader() {
  const { world, workspace, read } = projectWith({ ".env": "A='$ v'\nUP=..", "sub/a": "", secret: "S=s3cret" });
  const seen = { accepted: 0, refused: 0 };
  const tryText = (text) => {
    world.write("compose.yaml", text);
    let config = {};
    try {
      config = read();
    } catch (error) {
      if (!(error instanceof ToolcribError)) throw error;
      expect(error.code).toMatch(/^(INVALID_ARGUMENT|DENIED|NOT_FOUND)$/);
      expect(error.message).toMatch(/compose\.yaml|\.env/);
      seen.refused++;
      return undefined;
    }
    seen.accepted++;
    expect(config.text).not.toContain("s3cret");
    for (const { build, volumes = [] } of Object.values(config.services ?? {})) {
      const binds = volumes.filter(({ type }) => type === "bind").map(({ source }) => source);
      for (const source of [...binds, ...(build ? [build.context, build.dockerfile] : [])]) {
        expect([isInside(source, workspace), isInside(source, `${workspace}/secret`)]).toEqual([true, false]);
      }
    }
    return config;
  };
  return { tryText, seen };
}

it("reads what `config` prints as the same project", () => {
  const { tryText, seen } = reader();
  const property = fc.property(service, (app) => {
    const first = tryText(stringify(fileOf(app)));
    if (first) expect(tryText(first.text)?.text).toBe(first.text);
  });
  fc.assert(property, { seed: SEED, numRuns: 150 });
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(10);
});

it("gives a typed error or a confined project, whatever stands at any key", () => {
  const { tryText, seen } = reader();
  const inner = one(
    "type",
    "source",
    "target",
    "path",
    "file",
    "context",
    "service",
    "test",
    "condition",
    "bind",
    "base",
  );
  const junk = fc.anything({ key: inner, values: [word, path, fc.boolean(), fc.integer(), one(null)], maxDepth: 2 });
  const others = [
    "image",
    "deploy",
    "links",
    "profiles",
    "extra_hosts",
    "network_mode",
    "security_opt",
    "x-shell-ports",
  ];
  const property = fc.property(
    service,
    one(...Object.keys(KEYS), ...others),
    one("name", "include", "volumes", "secrets", ...Array(12).fill()),
    junk,
    (app, key, top, value) => {
      tryText(stringify(top ? { ...fileOf(app), [top]: value } : fileOf({ ...app, [key]: value })));
    },
  );
  fc.assert(property, { seed: SEED, numRuns: 400 });
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(10);
});

it("does the same for a damaged text", () => {
  const { tryText, seen } = reader();
  const splinter = one(
    "",
    "\n",
    "\t",
    "&a ",
    "*a",
    "<<: ",
    "!reset ",
    "!!binary ",
    "? ",
    "${",
    '"',
    "[",
    "{",
    "---\n",
    "\0",
  );
  const property = fc.property(service, fc.nat(), fc.nat(8), splinter, (app, place, cut, added) => {
    const text = stringify(fileOf(app));
    const at = place % text.length;
    tryText(text.slice(0, at) + added + text.slice(at + cut));
  });
  fc.assert(property, { seed: SEED, numRuns: 300 });
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(10);
});
