import { once } from "node:events";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { archiveOf, LOGIN, startRegistry } from "../../support/oci-registry.ts";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { CLI, createWorld, writeFile } from "../../support/world.ts";

const manifest = (version, { name = "hello", owns = "cowsay" } = {}) => `name: ${name}
version: ${version}
canonical_for: [${owns}]
tools: [{ name: say, summary: Say the version., command: [cat, "\${TOOLBOX_DIR}/said"] }]
`;

function writeToolbox(world, version, options) {
  writeFile(join(world.root, "source/toolbox.yaml"), manifest(version, options));
  writeFile(join(world.root, "source/said"), version);
  return join(world.root, "source");
}

const said = async (world) => JSON.parse((await world.cli(["call", "hello_say", "--json"])).stdout).stdout;
const shelf = ({ home }) => readdirSync(join(home, ".config/toolcrib/installed"), { recursive: true }).sort();

describe("installing a folder", () => {
  it("shows the claims and the sandbox, and wants a yes", async () => {
    const world = createWorld({ repo: false });
    const { status, stderr } = await world.cli(["install", writeToolbox(world, "1.0.0")]);
    expect(status).toBe(2);
    expect(stderr).toMatch(/owns +cowsay.*write_paths +\$\{WORKSPACE\}.*network +deny.*--yes/s);
    expect(shelf(world)).toEqual([".versions"]);
  });

  it("reaches a running server, keeps grants over an upgrade, and uninstalls cleanly", async () => {
    const world = createWorld({ repo: false });
    const { call } = await world.connect();
    await world.cli(["install", writeToolbox(world, "1.0.0"), "--yes"]);
    expect((await call("hello_say")).stdout).toBe("1.0.0");
    await world.cli(["grant", "hello", "example.com"]);
    const { stdout } = await world.cli(["install", writeToolbox(world, "2.0.0"), "--yes", "--json"]);
    expect(JSON.parse(stdout)).toMatchObject({ version: "2.0.0", sandbox: { allow_hosts: ["example.com"] } });
    rmSync(join(world.root, "source"), { recursive: true });
    expect((await call("hello_say")).stdout).toBe("2.0.0");
    expect((await world.cli(["uninstall", "hello"])).stdout).toContain("toolbox.yaml.uninstalled");
    expect(shelf(world)).toEqual([".versions"]);
    expect((await world.cli(["check"])).status).toBe(0);
    expect((await world.cli(["uninstall", "bash"])).status).toBe(1);
  });

  it("changes nothing when a claim or a name conflicts", async () => {
    const world = createWorld({ repo: false });
    await world.cli(["install", writeToolbox(world, "1.0.0"), "--yes"]);
    const before = shelf(world);
    const attempt = async (options) =>
      (await world.cli(["install", writeToolbox(world, "2.0.0", options), "-y"])).stderr;
    expect(await attempt({ name: "rival" })).toContain('Two toolboxes claim the binary "cowsay"');
    expect(await attempt({ name: "bash", owns: "" })).toContain("There is a toolbox named bash already");
    expect(shelf(world)).toEqual(before);
  });
});

describeWith({ linux, script: hasProgram("script") }, "installing on a terminal", () => {
  it("follows the answer", async () => {
    const world = createWorld({ repo: false });
    const line = `${process.execPath} ${CLI} install ${writeToolbox(world, "1.0.0")}`;
    const answer = async (input) => (await world.exec("script", ["-qec", line, "/dev/null"], { input })).stdout;
    expect(await answer("n\n")).toContain("Nothing was installed");
    expect(await answer("y\n")).toContain("Installed hello 1.0.0");
  });
});

describeWith(
  { "docker-registry": hasProgram("docker-registry"), openssl: hasProgram("openssl") },
  "an OCI store",
  () => {
    const artifact = (version) =>
      archiveOf([
        { name: "hello/toolbox.yaml", text: manifest(version) },
        { name: "hello/said", text: version },
      ]);

    it("resolves latest to the highest semver, installed versions first", async () => {
      const world = createWorld({ repo: false, env: LOGIN });
      const { address, push, stop } = await startRegistry(world);
      for (const tag of ["1.9.0", "1.10.0", "2.0.0-rc.1"]) await push("tools/hello", tag, await artifact(tag));
      const install = (tag, ...flags) => world.cli(["install", `oci://${address}/tools/hello:${tag}`, "-y", ...flags]);
      expect((await install("1.9.0", "--offline")).stderr).toContain("asks no store");
      expect((await install("1.9.0")).stderr).toMatch(/Downloading.*Verified sha256:/s);
      expect((await install("latest")).stdout).toContain("1.9.0 is installed already");
      await install("latest", "--update");
      expect(await said(world)).toBe("1.10.0");
      expect((await install("3.0.0")).stderr).toContain("No such artifact");
      await stop();
      expect((await install("3.0.0")).stderr).toContain("Store unreachable");
      await install("1.9.0", "--offline");
      expect(await said(world)).toBe("1.9.0");
    });

    it("needs a login or a token, and refuses a layer that is not what its digest says", async () => {
      const world = createWorld({ repo: false });
      const { address, push, tokenFor } = await startRegistry(world);
      const blob = await push("hello", "1.0.0", await artifact("1.0.0"));
      const install = (env) =>
        world.cli(["install", `oci://${address}/hello`, "-y"], { env: { ...world.env, ...env } });
      expect((await install({})).stderr).toContain("TOOLCRIB_REGISTRY_TOKEN");
      const original = readFileSync(blob);
      writeFileSync(blob, Buffer.from(original).fill(7, 4, 8));
      expect((await install(LOGIN)).stderr).toContain("its layer has the digest");
      expect(shelf(world)).toEqual([".versions"]);
      writeFileSync(blob, original);
      expect((await install({ TOOLCRIB_REGISTRY_TOKEN: tokenFor("hello", ["pull"]) })).status).toBe(0);
    });
  },
);

describeWith({ linux, nix: hasProgram("nix") }, "a nix store", () => {
  it("builds a flake output, roots it, and tells a missing attribute from an unreachable flake", async () => {
    const world = createWorld({ repo: false });
    const settings = ["store = local", "sandbox = false", "build-users-group =", "substituters =", "flake-registry ="];
    Object.assign(world.env, {
      NIX_CONFIG: [...settings, "download-attempts = 1"]
        .join("\n")
        .replace("registry =", `registry = ${world.root}/r.json`),
      ...Object.fromEntries(
        ["STORE", "STATE", "LOG", "CONF"].map((kind) => [`NIX_${kind}_DIR`, `${world.root}/nix/${kind}`]),
      ),
    });
    writeFile(join(world.root, "r.json"), '{"version":2,"flakes":[]}');
    const source = writeToolbox(world, "1.0.0");
    const system = `${process.arch === "x64" ? "x86_64" : "aarch64"}-linux`;
    const build = `builder = "/bin/sh"; args = ["-c" "/bin/cp -r \${self} $out"];`;
    writeFile(
      join(source, "flake.nix"),
      `{ outputs = { self }: { hello = derivation { name = "hello"; system = "${system}"; ${build} }; }; }`,
    );
    const install = (flake, ...flags) => world.cli(["install", `nix:${flake}`, "-y", ...flags]);
    const { stdout, stderr } = await install(`${source}#hello`, "--json");
    expect(stderr).toContain("asks for");
    expect(await said(world)).toBe("1.0.0");
    const roots = await world.exec("nix-store", ["--query", "--roots", JSON.parse(stdout).store_path]);
    expect(roots.stdout).toContain("nix-root");
    expect((await install(`${source}#absent`)).stderr).toContain("No such artifact");
    expect((await install(`${source}#hello`, "--offline")).stdout).toContain("installed already");
    const port = await droppingPort();
    expect((await install(`http://127.0.0.1:${port}/flake.tar.gz#hello`)).stderr).toContain("Store unreachable");
  });
});

/** A port whose server, this test's own, drops every connection. */
async function droppingPort() {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return server.address().port;
}
