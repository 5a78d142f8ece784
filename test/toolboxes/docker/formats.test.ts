import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseDockerfile } from "../../../toolboxes/docker/build/dockerfile.ts";
import { parseIgnoreFile } from "../../../toolboxes/docker/build/ignore.ts";
import { declare, expand } from "../../../toolboxes/docker/build/variables.ts";
import { demultiplexer } from "../../../toolboxes/docker/engine/demultiplex.ts";
import { requireNetworks } from "../../../toolboxes/docker/rules/isolation.ts";
import { parseReference, requireAllowed, requirePinned } from "../../../toolboxes/docker/rules/reference.ts";

const digest = `sha256:${"a".repeat(64)}`;

describe("the engine's output", () => {
  it("comes apart the same wherever the chunks are cut", () => {
    const frames = fc.array(fc.tuple(fc.constantFrom(1, 2), fc.uint8Array()));
    fc.assert(
      fc.property(frames, fc.integer({ min: 1, max: 20 }), (sent, size) => {
        const wire = Buffer.from(sent.flatMap(([kind, bytes]) => [kind, 0, 0, 0, 0, 0, 0, bytes.length, ...bytes]));
        const got = { stdout: [], stderr: [] };
        const write = demultiplexer(false, (stream, bytes) => got[stream].push(...bytes));
        for (let at = 0; at < wire.length; at += size) write(wire.subarray(at, at + size));
        const of = (wanted) => sent.flatMap(([kind, bytes]) => (kind === wanted ? [...bytes] : []));
        expect(got).toEqual({ stdout: of(1), stderr: of(2) });
      }),
    );
  });
});

describe("the networks that an engine reports for a container", () => {
  it.each([
    ["host", {}, ["ours"]],
    ["bridge", {}, ["ours"]],
    ["ours", { ours: {}, other: {} }, ["ours"]],
    ["bridge", { podman: {} }, []],
  ])("are refused for the mode %s with %j", (NetworkMode, Networks, wanted) => {
    const reported = { HostConfig: { NetworkMode }, NetworkSettings: { Networks } };
    expect(() => requireNetworks(reported, wanted)).toThrow("was not started");
  });
});

describe("image references", () => {
  it.each([
    ["host.test:5000/a/b", { name: "host.test:5000/a/b" }],
    ["localhost:5000/a:1.2", { name: "localhost:5000/a", tag: "1.2" }],
    [`a:latest@${digest}`, { name: "a", tag: "latest", digest }],
  ])("reads %s", (text, parts) => expect(parseReference(text)).toEqual(parts));

  it.each(["", "A", "a:", "a@sha256:1", "a/../b", "a?x=1", "http://a/b"])("rejects %j", (text) => {
    expect(() => parseReference(text)).toThrow("not an image reference");
  });

  it.each(["a", "a:latest", "host.test:5000/a"])("does not count %s as pinned", (text) => {
    expect(() => requirePinned(parseReference(text))).toThrow("pinned");
  });

  it("does not let a wildcard in a name reach another registry", () => {
    expect(() => requireAllowed(parseReference("node:22"), ["node*"])).not.toThrow();
    expect(() => requireAllowed(parseReference("node.test/x:1"), ["node*"])).toThrow("allow_images");
    expect(() => requireAllowed(parseReference("node:5000/x:1"), ["node:*"])).toThrow("allow_images");
  });
});

describe("Dockerfiles", () => {
  it("joins continued lines across comments", () => {
    expect(parseDockerfile("copy --from=a \\\r\n  # note\r\n\r\n x y\r\n")).toEqual([
      { line: 1, keyword: "COPY", flags: ["--from=a"], text: "x y" },
    ]);
  });

  it.each([`echo "a <<EOF"`, "echo 'a <<b' \\<<c", "echo $((1 <<N)) $(( (1) << x ))", "cat <<<text", "true # <<EOF"])(
    "sees no here-document in RUN %s",
    (text) =>
      expect(parseDockerfile(`RUN ${text}\nRUN b`).map(({ documents }) => documents)).toEqual([undefined, undefined]),
  );

  it("keeps the lines of a here-document as they are", () => {
    expect(parseDockerfile("RUN echo $((1<<2)) <<'A'\n# a \\\n\nFROM b\nA\nRUN c")).toMatchObject([
      { documents: [{ name: "A", expands: false, body: "# a \\\n\nFROM b\n" }] },
      { line: 6, text: "c" },
    ]);
  });

  it.each(["# escape=`\nFROM a", "RUN <<EOF\nFROM a", "RUN a \\\\\nADD b c", "FETCH a", "RUN a \\\u00a0\nFROM b"])(
    "refuses %j",
    (text) => {
      expect(() => parseDockerfile(text)).toThrow("The Dockerfile has");
    },
  );
});

describe("the variables in FROM", () => {
  it.each([
    ["a:${V}", "a:given"],
    ['"$A-$B"', "x y-$V"],
    ["${EMPTY:-$V}${EMPTY-no}${UNSET-yes}", "givenyes"],
    ["${V:+r/}${UNSET:+no}a", "r/a"],
    ["${V%n}", "${V%n}"],
  ])("reads %s", (word, value) => {
    const globals = new Map();
    declare(`V=1 A="x y" B='$V' EMPTY= UNSET`, globals, new Map([["V", "given"]]));
    expect(expand(word, globals)).toBe(value);
  });
});

describe("ignore files", () => {
  it.each([
    ["app/(admin)", "app/(admin)/key", "app/admin"],
    ["c++", "c++/a", "c"],
    ["a|b", "a|b", "a"],
    ["constructor", "constructor", "toString"],
    ["/a/./b/", "a/b/c", "a/bc"],
    ["*.md\r\n!README.md", "a.md", "README.md"],
    ["*.md", "a.md", "docs/a.md"],
    ["**/*.go", "a/b/c.go", "a.goo"],
    ["**.log", "a/b.log", "log"],
    ["a/**", "a/b/c", "a"],
    ["a/**/c", "a/c", "a/bc"],
    ["t?[^a-c]", "tèd", "tea"],
    ["\\[id\\]", "[id]", "i"],
    ["#a\n #b", "#b", "#a"],
    ["*\n!src\nsrc/key", "src/key", "src/main"],
  ])("%j leaves out %s and keeps %s", (text, ignored, kept) => {
    expect([ignored, kept].map(parseIgnoreFile(text).ignores)).toEqual([true, false]);
  });

  it("enters an ignored folder only for an exception that can lie in it", () => {
    const { mayKeepBelow } = parseIgnoreFile("*\n!README.md\n!a/b/*.txt");
    expect(["node_modules", "a", "a/b", "a/c"].filter(mayKeepBelow)).toEqual(["a", "a/b"]);
  });

  it("names a bad pattern", () => expect(() => parseIgnoreFile("a[")).toThrow('"a["'));
});
