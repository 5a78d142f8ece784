import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseDockerfile } from "../../../src/toolboxes/docker/build/dockerfile.ts";
import { demultiplexer } from "../../../src/toolboxes/docker/engine/demultiplex.ts";
import { parseReference, requireAllowed, requirePinned } from "../../../src/toolboxes/docker/rules/reference.ts";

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
      { keyword: "COPY", flags: ["--from=a"], text: "x y" },
    ]);
  });

  it.each(["# escape=`\nFROM a", "RUN <<EOF\nFROM a\nEOF", "RUN a \\\\\nADD b c", "FETCH a"])("refuses %j", (text) => {
    expect(() => parseDockerfile(text)).toThrow("The Dockerfile has");
  });
});
