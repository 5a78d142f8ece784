import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { listen } from "../../support/loopback.ts";
import { createNixWorld, flakeText, NIX } from "../../support/nix.ts";
import { describeWith } from "../../support/requires.ts";

const FIXED = `outputHashMode = "flat"; outputHashAlgo = "sha256"; outputHash = "${createHash("sha256").update("x").digest("hex")}";`;

async function serve(answer = () => "x") {
  const requests = [];
  const port = await listen((request, response) => {
    requests.push(request.url);
    const body = answer(request.url);
    response.writeHead(body === undefined ? 404 : 200).end(body);
  });
  return { requests, host: `127.0.0.1:${port}` };
}

function stateOf(world) {
  const parent = join(world.home, ".local/state/toolcrib/workspaces");
  return join(parent, readdirSync(parent)[0]);
}

describeWith(NIX, "builders with a private store", () => {
  test("reach neither nix's hosts, its HOME nor its store, unless the operator unconfines them", async () => {
    const world = createNixWorld();
    const [cache, granted] = [await serve(() => undefined), await serve()];
    world.configure(`substituters = http://${cache.host}`);
    const agent = await world.connect();
    await agent.call("nix_eval", { expr: "1" });
    const state = stateOf(world);
    const tries = [cache, granted].flatMap(({ host }) => [
      `curl -s http://${host}/direct`,
      `curl -sx 127.0.0.1:31280 http://${host}/proxied`,
    ]);
    const script = `${tries.join("; ")}; touch ${state}/homes/nix/planted /nix/planted; printf x > $out`;
    const outputs = ["a", "b"].map(
      (name) =>
        `${name} = make "${name}" "${script}" {}; ${name}-fixed = make "${name}-fixed" "${script}" { ${FIXED} };`,
    );
    world.write("flake.nix", flakeText(outputs.join("\n")));
    const reached = () =>
      [cache, granted].map(({ requests }) => [...new Set(requests.filter((url) => /direct|proxied/.test(url)))]);
    const planted = () =>
      ["homes/nix", "homes/nix.private-unconfined", "nix"].filter((folder) =>
        existsSync(join(state, folder, "planted")),
      );

    world.overlay("nix", `sandbox: {allow_hosts: ["${granted.host}"]}`);
    for (const installable of [".#a", ".#a-fixed"]) {
      const { outputs, denials } = await agent.call("nix_build", { installable });
      expect((await agent.bash(`cat ${outputs[0]}`)).stdout).toBe("x");
      expect(denials.map(({ grant }) => grant)).toContain(`toolcrib grant bash ${granted.host} --here`);
    }
    expect([reached(), planted()]).toEqual([[[], []], []]);

    world.overlay("nix", `sandbox: {allow_hosts: ["${granted.host}"]}\nspec: {unconfined_builds: true}`);
    await agent.call("nix_build", { installable: ".#b" });
    expect(reached()).toEqual(Array(2).fill(["/direct", "/proxied"]));
    // The HOME that such a builder wrote is not the one that nix has once builders are confined again.
    expect(planted()).toEqual(["homes/nix.private-unconfined", "nix"]);
  });

  test("download from a host once the shell has it, nix's built-in fetcher too", async () => {
    const world = createNixWorld();
    const { host } = await serve();
    const outputs = `fetched = make "fetched" "curl -sf http://${host}/ > $out" { ${FIXED} };
      builtin = import <nix/fetchurl.nix> { url = "http://${host}/file"; sha256 = "${/"(\w{64})"/.exec(FIXED)[1]}"; };`;
    world.write("flake.nix", flakeText(outputs));
    const agent = await world.connect();
    for (const name of ["fetched", "builtin"])
      expect((await agent.fail("nix_build", { installable: `.#${name}` })).code).toBe("FAILED");
    await world.cli(["grant", "bash", host]);
    for (const name of ["fetched", "builtin"])
      expect((await agent.call("nix_build", { installable: `.#${name}` })).outputs).toHaveLength(1);
  });

  test("build on what was substituted, on each other, and during evaluation", async () => {
    const outputs = `base = make "base" "echo $RANDOM$RANDOM > $out" {};
      parts = map (name: make name "cat \${self.base} > $out" { preferLocalBuild = true; }) ["p" "q" "r"];
      top = make "top" "cat \${toString self.parts} > $out" { outputs = ["out"]; };
      imported = import (make "code" "echo 6 + 1 > $out" {});`;
    const world = createNixWorld({ outputs });
    const folder = join(world.root, "cache");
    const base = JSON.parse((await world.plainNix("build", "--json", "--no-link", ".#base")).stdout)[0].outputs.out;
    await world.plainNix("copy", "--to", `file://${folder}`, base);
    const cache = await serve((url) => (existsSync(folder + url) ? readFileSync(folder + url) : undefined));
    world.configure(`substituters = http://${cache.host}\nrequire-sigs = false`);
    const agent = await world.connect();
    const [top] = (await agent.call("nix_build", { installable: ".#top" })).outputs;
    expect((await agent.bash(`cat ${top}`)).stdout).toBe(
      readFileSync(base.replace("/nix", world.store), "utf8").repeat(3),
    );
    expect((await agent.call("nix_eval", { installable: ".#imported" })).value).toBe(7);
  });

  test("are held to the shell's limits, and need the shell to be on", async () => {
    const world = createNixWorld({
      outputs: 'many = make "many" "for i in $(seq 100); do sleep 20 & done; wait; echo > $out" {};',
    });
    world.overlay("bash", "sandbox: {limits: {processes: 30}}");
    const agent = await world.connect();
    expect((await agent.fail("nix_build", { installable: ".#many" })).message).toContain("sandbox.limits.processes");
    world.overlay("bash", "enabled: false");
    expect((await agent.fail("nix_build", { installable: ".#many" })).message).toContain("bash toolbox is turned off");
  });
});
