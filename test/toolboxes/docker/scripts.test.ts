import { existsSync, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { compileTemplate } from "../../../toolboxes/docker/query/template.ts";
import { describeWithEngine, IMAGE, script } from "../../support/docker.ts";
import { textOf } from "../../support/guarding.ts";

describeWithEngine("scripts that use docker", (engine) => {
  /** Runs what the refusal gives back. */
  async function open(world) {
    const client = await world.connect();
    const rewritten = async (command) => {
      const refusal = await client.fail("bash_run", { command });
      expect(refusal.script, refusal.message).toBeDefined();
      return client.bash(refusal.script);
    };
    return { ...client, rewritten };
  }

  it("pipes input, mounts folders, and reads ids, tables and templates", async () => {
    const world = engine.world();
    world.write("web/src/a", "a\n");
    const { rewritten } = await open(world);
    const { stdout, stderr } = await rewritten(`set -e; cd web
      id=$(docker run -d --name db -e KEY=s3cret -v ./src:/one --mount "type=bind,src=$PWD/src,dst=/two,ro" ${IMAGE} sleep 600)
      echo select | docker exec -i "$id" sh -c 'cat - /one/a /two/a'
      docker run --rm -i -v "$(pwd)/src:/src" ${IMAGE} tee /src/b <<< fed
      test "$(docker ps -q -f name=^db$)" = "$id"
      docker ps | grep -c ' db$'
      docker inspect -f '{{.State.Running}} {{.Name}}' db
      docker inspect db | grep -c s3cret || true
      docker rm -f $(docker ps -aq) absent > /dev/null
      docker ps -a --format '{{.Names}}'`);
    expect({ stdout, stderr }).toEqual({ stdout: "select\na\na\nfed\n1\ntrue /db\n0\n", stderr: "" });
    expect(textOf(world, "web/src/b")).toBe("fed\n");
  });

  it("prints what docker's own command line prints", async () => {
    const world = engine.world();
    const { call } = await world.connect();
    const { id } = await call("docker_run", script("sleep 600 # and a long tail", { detach: true }));
    for (const args of [
      ["ps", "-aq", "--no-trunc"],
      ["container", "ls", "--format", String.raw`table {{.ID}}\t{{.Image}}\t{{.Command}}\t{{.State}}`],
      ["ps", "--filter", "status=exited"],
      ["images", "busy*", "--format", "{{.Repository}}:{{.Tag | upper}} {{.ID}} {{.Size}}"],
      ["inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}} {{json .Args}} {{.Config.Cmd}}", id],
      ["image", "inspect", "--format", '{{index .RepoTags 0}} {{if eq .Os "linux"}}yes{{else}}no{{end}}', IMAGE],
    ]) {
      expect((await call("docker_query", { args })).stdout).toBe(await engine.cli(world, ...args));
    }
  });

  it("copies out of an image and out of a finished container", async () => {
    const world = engine.world();
    const made =
      "mkdir -p /out/d && echo x > /out/d/f && chmod 4755 /out/d/f && ln /out/d/f /out/hard && ln -s d /out/link";
    world.write("ci/File", `FROM ${IMAGE}\nRUN ${made} && echo {} > /out/.mcp.json && mkfifo /out/pipe\n`);
    const { rewritten } = await open(world);
    const { stdout, stderr, notices } = await rewritten(`set -e; docker build -t app:1 -f ci/File . > /dev/null
      id=$(docker create app:1); docker cp "$id":/out/. .; mkdir sub; cd sub
      docker cp "$id:/out/d" . && docker cp "$id:/out/d" named && docker cp -L "$id:/out/link" followed
      docker run --name once ${IMAGE} sh -c 'echo late > /late'; docker cp once:/late ./
      docker rm "$id" once > /dev/null; docker rmi app:1; cat late d/f named/f followed/f ../hard`);
    expect({ stdout, stderr }).toEqual({ stdout: "app:1\nlate\nx\nx\nx\nx\n", stderr: "" });
    expect(notices.join()).toMatch(/left out.*\.mcp\.json.*pipe/);
    expect(readdirSync(world.workspace).sort()).toEqual([".git", "README.md", "ci", "d", "hard", "link", "sub"]);
    expect(lstatSync(join(world.workspace, "d/f")).mode & 0o7777).toBe(0o755);
  });

  it("copies nothing that the shell may not read, and nothing to where it may not write", async () => {
    const world = engine.world();
    world.overlay("bash", 'sandbox: { hide_paths: ["${WORKSPACE}/keys"] }');
    world.write("keys/id", "s3cret");
    const { call, fail, raw } = await world.connect();
    const volumes = [".:/app:ro", "/data"];
    const { id } = await call("docker_run", script("ln -s /app/keys /k; echo kept > /data/f", { volumes, keep: true }));
    const copy = (path, to = "got") => ({ id, path, to });
    await call("docker_copy", copy("/data/f", "f"));
    expect(textOf(world, "f")).toBe("kept\n");
    expect((await fail("docker_copy", copy("/app/keys"))).message).toContain("the workspace's own");
    await raw("docker_copy", copy("/k/id"));
    expect(existsSync(join(world.workspace, "got"))).toBe(false);
    for (const to of [".git/config", ".git", "keys/id", world.home]) {
      expect((await fail("docker_copy", copy("/data/f", to))).code).toBe("DENIED");
    }
    const other = await engine.docker.createContainer({ Image: IMAGE, Cmd: ["true"] });
    expect((await fail("docker_copy", { id: other.id, path: "/bin/busybox", to: "got" })).code).toBe("DENIED");
    await other.remove();
    const plain = ["--name", "unguarded", "--network", "none", "-v", `${world.workspace}:/app:ro`, IMAGE];
    await engine.cli(world, "run", ...plain, "ln", "-s", "/app/keys", "/k");
    expect(await engine.cli(world, "cp", "unguarded:/k/id", "-")).toContain("s3cret");
    await engine.cli(world, "rm", "unguarded");
  });

  it("removes only the images and volumes that the workspace made", async () => {
    const [world, other] = [engine.world(), engine.world()];
    world.write("Dockerfile", `FROM ${IMAGE}\n`);
    const [{ call, fail, rewritten }, theirs] = [await open(world), await other.connect()];
    const { id } = await call("docker_build", { tag: "own" });
    await engine.docker.getImage("own").tag({ repo: "release", tag: "1" });
    await call("docker_run", script("true", { volumes: ["data:/d"] }));
    for (const name of [IMAGE, "release:1", id]) {
      expect((await fail("docker_remove", { kind: "image", names: [name], force: true })).code).toBe("DENIED");
    }
    expect((await theirs.fail("docker_remove", { kind: "image", names: ["own"] })).code).toBe("DENIED");
    expect((await theirs.fail("docker_remove", { kind: "volume", names: ["data"] })).code).toBe("NOT_FOUND");
    const steps =
      "docker volume rm $(docker volume ls -q) && docker image rm own; docker volume ls -q; docker images -q own";
    expect((await rewritten(steps)).stdout).toBe("data\nown\n");
    expect((await engine.docker.getImage("release:1").inspect()).RepoTags).toEqual(["release:1"]);
  });
});

describe("format templates", () => {
  it.each(["{{.A", "{{printf .A}}", "{{range .A}}", "{{end}}", "{{$x := .A}}", "{{(.A}}"])("refuses %s", (text) => {
    expect(() => compileTemplate(text)).toThrow("not supported");
  });

  it("names the fields that there are", () => {
    expect(() => compileTemplate("{{.constructor}}")({ ID: "1" })).toThrow("There are: ID.");
  });
});
