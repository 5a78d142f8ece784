import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { locateSite } from "../../../registry/site.ts";
import { obtain } from "../../../registry/stores/obtain.ts";
import { thisPlatform } from "../../../registry/stores/platform.ts";
import { parseReference } from "../../../registry/stores/reference.ts";
import { chooseArchive } from "../../../registry/stores/release-assets.ts";
import { activate } from "../../../registry/stores/shelf.ts";
import { listen } from "../../support/loopback.ts";
import { archiveOf, LOGIN, startRegistry } from "../../support/oci-registry.ts";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld, DIST } from "../../support/world.ts";

const { os, architecture } = thisPlatform();
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const toolbox = (said) =>
  archiveOf([
    { name: "toolbox.yaml", text: "name: hello\ntools: [{ name: say, summary: Say., command: [ls] }]\n" },
    { name: "said", text: said },
  ]);

/** Downloads and activates, and returns the `said` file of what was installed. */
async function install(world, text, options = {}) {
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const version = await obtain(parseReference(text), {
    site,
    signal: new AbortController().signal,
    progress() {},
    ...options,
  });
  activate(site, version);
  return readFileSync(join(version.root, "said"), "utf8");
}

describeWith(
  { "docker-registry": hasProgram("docker-registry"), openssl: hasProgram("openssl") },
  "a real registry",
  () => {
    test("an index leads to this platform, a digest outranks a tag, and latest is a tag where no semver is", async () => {
      const world = createWorld({ repo: false, env: LOGIN });
      const { address, push, pushIndex } = await startRegistry(world);
      for (const tag of ["theirs", "ours", "proof"]) await push("hello", tag, await toolbox(tag));
      const foreign = { theirs: `${os}/s390x`, proof: "unknown/unknown" };
      const digest = await pushIndex("hello", "latest", { ...foreign, ours: `${os}/${architecture}` });
      await pushIndex("hello", "foreign", foreign);
      expect(await install(world, `oci://${address}/hello:theirs@${digest}`)).toBe("ours");
      expect(await install(world, `oci://${address}/hello:theirs`)).toBe("theirs");
      expect(await install(world, `oci://${address}/hello@${digest}`, { offline: true })).toBe("ours");
      expect(await install(world, `oci://${address}/hello`)).toBe("ours");
      await expect(install(world, `oci://${address}/hello:foreign`)).rejects.toThrow(`Its index has ${os}/s390x.`);
    });
  },
);

describe("a registry that limits requests and lists no tags", () => {
  async function limited(waits) {
    const layer = await toolbox("hi");
    const port = await listen(({ url }, response) => {
      if (url.endsWith("/tags/list")) return response.writeHead(404).end();
      if (waits.length > 0) return response.writeHead(429, { "retry-after": waits.shift() }).end();
      const manifest = JSON.stringify({ layers: [{ digest: `sha256:${sha256(layer)}`, size: layer.length }] });
      response.end(url.endsWith("/manifests/latest") ? manifest : layer);
    });
    return `oci://127.0.0.1:${port}/hello`;
  }

  test("is asked again after Retry-After, in seconds or as a date", async () => {
    const said = [];
    const source = await limited(["1", new Date(0).toUTCString()]);
    expect(await install(createWorld({ repo: false }), source, { progress: (line) => said.push(line) })).toBe("hi");
    expect(said.join("\n")).toMatch(/Waiting 1 s\n.*Waiting 0 s\n.*100% of/);
  });

  test("is not waited for without end, and a wait can be cancelled", async () => {
    const world = createWorld({ repo: false });
    await expect(install(world, await limited(["3600"]))).rejects.toThrow(/^Store busy.*in 60 minutes/);
    await expect(install(world, await limited(Array(5).fill("0")))).rejects.toThrow(/^Store busy/);
    const abort = new AbortController();
    const progress = (line) => line.includes("Waiting") && abort.abort(new Error("Stopped"));
    await expect(install(world, await limited(["60"]), { signal: abort.signal, progress })).rejects.toThrow("Stopped");
  });
});

describe("a GitHub release", () => {
  const OURS = `hello_${os}_${architecture}.tar.gz`;

  /** `releases` has each tag's files, the latest last. Downloads are redirected to a second server, as GitHub's are. */
  async function worldWith(releases, { digests = true, token } = {}) {
    const seen = [];
    const files = await listen(({ url, headers }, response) => {
      seen.push(["files", headers.authorization]);
      const [, tag, name] = url.split("/");
      response.end(releases[tag][name]);
    });
    const api = await listen(({ url, headers }, response) => {
      seen.push(["api", headers.authorization]);
      if (token && headers.authorization !== `Bearer ${token}`) return response.writeHead(404).end();
      const [, kind, rest] = /^\/repos\/acme\/hello\/releases\/?(\w*)\/?(.*)/i.exec(url) ?? [];
      if (kind === "assets") return response.writeHead(302, { location: `http://127.0.0.1:${files}/${rest}` }).end();
      const releaseOf = (tag) => ({
        tag_name: tag,
        assets: Object.entries(releases[tag]).map(([name, bytes]) => ({
          ...{ name, size: bytes.length, digest: digests ? `sha256:${sha256(bytes)}` : null },
          url: `http://127.0.0.1:${api}/repos/acme/hello/releases/assets/${tag}/${name}`,
          browser_download_url: `http://127.0.0.1:${files}/${tag}/${name}`,
        })),
      });
      if (kind === "") return response.end(JSON.stringify(Object.keys(releases).map(releaseOf)));
      const tag = kind === "latest" ? Object.keys(releases).findLast((name) => !name.includes("-rc")) : rest;
      if (!releases[tag]) return response.writeHead(404).end();
      response.end(JSON.stringify(releaseOf(tag)));
    });
    return { world: createWorld({ repo: false, env: { GITHUB_API_URL: `http://127.0.0.1:${api}` } }), seen };
  }

  test("installs from the command line, with progress", async () => {
    const { world } = await worldWith({
      "v1.0.0": { "hello_windows_amd64.tar.gz": await toolbox("theirs"), [OURS]: await toolbox("ours") },
    });
    const { stdout, stderr } = await world.cli(["install", "github:acme/hello", "--yes", "--json"]);
    expect(stderr).toMatch(/Downloading hello_.*100%.*Verified sha256:.*from +github:acme\/hello@v1.0.0/s);
    expect(readFileSync(join(JSON.parse(stdout).folder, "said"), "utf8")).toBe("ours");
  });

  test("what is installed is preferred, and serves offline", async () => {
    const { world, seen } = await worldWith({
      "v1.0.0": { [OURS]: await toolbox("1") },
      "v2.0.0": { [OURS]: await toolbox("2") },
    });
    await expect(install(world, "github:acme/hello", { offline: true })).rejects.toThrow("asks no store");
    expect(await install(world, "github:acme/hello@1.0.0")).toBe("1");
    seen.length = 0;
    expect([await install(world, "github:Acme/hello"), seen]).toEqual(["1", []]);
    expect(await install(world, "github:acme/hello", { update: true })).toBe("2");
    expect(await install(world, "github:acme/hello@1.0.0", { offline: true })).toBe("1");
    await expect(install(world, "github:acme/hello@v3")).rejects.toThrow("No such artifact");
  });

  test.each(["nightly", "v1.0.0-rc.1"])("%s is the latest where there is no other, offline too", async (tag) => {
    const { world } = await worldWith({ [tag]: { "hello.tgz": await toolbox(tag) } });
    expect(await install(world, "github:acme/hello")).toBe(tag);
    expect(await install(world, "github:acme/hello", { offline: true })).toBe(tag);
  });

  test("needs a published digest, and every one must match", async () => {
    const archive = await toolbox("ok");
    const [right, wrong] = [sha256(archive), sha256("other")];
    const releases = {
      none: { [OURS]: archive, "checksums.txt": `${right}  other.tar.gz\n` },
      wrong: { [OURS]: archive, SHA256SUMS: `${wrong} *${OURS}\n` },
      list: { [OURS]: archive, "hello_1_checksums.txt": `${wrong}  x${OURS}\r\n${right}  ./${OURS}\r\n` },
      own: { [OURS]: archive, [`${OURS}.sha256`]: right.toUpperCase() },
    };
    const { world } = await worldWith(releases, { digests: false });
    await expect(install(world, "github:acme/hello@none")).rejects.toThrow("publishes no SHA-256 digest");
    await expect(install(world, "github:acme/hello@wrong")).rejects.toThrow(`not sha256:${wrong}`);
    expect(readdirSync(join(world.home, ".config/toolcrib/installed"), { recursive: true })).toEqual([".versions"]);
    for (const tag of ["list", "own"]) expect(await install(world, `github:acme/hello@${tag}`)).toBe("ok");
    await expect(install((await worldWith(releases)).world, "github:acme/hello@wrong")).rejects.toThrow(
      "has the digest",
    );
  });

  test("a private one takes the token, which goes only to the API", async () => {
    const { world, seen } = await worldWith({ v1: { [OURS]: await toolbox("ok") } }, { token: "secret" });
    await expect(install(world, "github:acme/hello@v1")).rejects.toThrow("GH_TOKEN");
    world.env.GH_TOKEN = "secret";
    expect(await install(world, "github:acme/hello@v1")).toBe("ok");
    expect(seen.slice(-2)).toEqual([
      ["api", "Bearer secret"],
      ["files", undefined],
    ]);
  });

  const choose = (names, platform) => {
    const [system, processor, musl] = platform.split("/");
    const assets = names.split(" ").map((name) => ({ name }));
    return chooseArchive(assets, "arm-tool", { os: system, architecture: processor, musl: Boolean(musl) }, "it").name;
  };
  const RUST =
    "t-x86_64-unknown-linux-musl.tar.gz t-x86_64-unknown-linux-gnu.tar.gz t-aarch64-linux-android.tar.gz t-aarch64-apple-darwin.tar.gz";

  test.each([
    [RUST, "linux/amd64", 1],
    [RUST, "linux/amd64/musl", 0],
    [RUST, "darwin/arm64", 3],
    ["t_Linux_arm.tgz t_Linux_arm64.tgz t_Linux_arm64.tgz.sig t_Linux_arm64.deb", "linux/arm64", 1],
    ["t.tar.gz t_macOS_universal.tar.gz t_linux_x64.tar.gz", "darwin/amd64", 1],
    ["arm-tool_darwin.tar.gz arm-tool_1.0.tar.gz docs.tar.gz", "linux/amd64", 1],
  ])("of %s, %s takes number %d", (names, platform, index) =>
    expect(choose(names, platform)).toBe(names.split(" ")[index]),
  );

  test("an archive for another platform is never taken, and a tie is not guessed", () => {
    expect(() => choose(RUST, "linux/arm64")).toThrow(/^No such artifact.*linux\/arm64.*It has t-x86_64/);
    expect(() => choose("a_linux.tgz b_linux.tgz", "linux/amd64")).toThrow("several of its archives");
  });

  test.each(["github:acme", "github:acme/..", "github:acme/a/b", "github:acme/a@", "github:acme/a@.."])(
    "%s is no reference",
    (text) => {
      expect(() => parseReference(text)).toThrow("github:OWNER/REPO");
    },
  );
});
