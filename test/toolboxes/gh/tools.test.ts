import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ElicitRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { CLI, createWorld, writeFile } from "../../support/world.ts";
import { ASSET, startGitHub, TOKEN } from "./mock-github.ts";

describeWith(
  { gh: hasProgram("gh"), openssl: hasProgram("openssl"), python3: hasProgram("python3") },
  "the gh toolbox, with the real gh",
  () => {
    let [world, github, mcp, questions, reply] = [];
    const query = (...args) => mcp.call("gh_query", { args });
    const write = (...args) => mcp.call("gh_write", { args });
    const refused = async (tool, ...args) => {
      const { code, message } = await mcp.fail(`gh_${tool}`, { args });
      return `${code}: ${message}`;
    };
    /** The user's own gh, outside every sandbox. */
    const plain = (args, env = {}) =>
      world.exec("gh", args, {
        env: {
          ...world.env,
          GH_HOST: github.host,
          GH_REPO: `${github.host}/acme/app`,
          GH_NO_UPDATE_NOTIFIER: "1",
          GH_TELEMETRY: "0",
          // Later versions find no login for a host that has a port.
          GH_ENTERPRISE_TOKEN: TOKEN,
          ...env,
        },
      });
    /** Follows the refusal, as an agent does. */
    const script = async (command) => mcp.bash((await mcp.fail("bash_run", { command })).script);
    const login = (token) =>
      writeFile(join(world.home, ".config/gh/hosts.yml"), `${github.host}:\n  user: octo\n  oauth_token: ${token}\n`);

    beforeAll(async () => {
      world = createWorld({ shared: true });
      github = await startGitHub(world);
      world.env.SSL_CERT_FILE = github.certificate;
      login(TOKEN);
      world.git("remote", "add", "origin", `https://${github.host}/acme/app.git`);
      world.git("update-ref", "refs/remotes/origin/main", "HEAD");
      world.git("switch", "-qc", "topic");
      world.write("secret.txt", "hidden words");
      world.overlay(
        "bash",
        'sandbox: {hide_paths: ["${WORKSPACE}/secret.txt"], read_paths: ["${WORKSPACE}", "~/.config"]}',
      );
      world.overlay(
        "gh",
        `enabled: true\nspec: {repositories: [friend/lib]}\nsandbox: {allow_hosts: ["127.0.0.1:${github.port}"]}`,
      );
      mcp = await world.connect({ capabilities: { elicitation: {} } });
      mcp.client.setRequestHandler(ElicitRequestSchema, ({ params }) => {
        questions.push(params.message);
        return { action: "accept", content: { approve: reply() } };
      });
    });
    afterAll(() => world.dispose());
    beforeEach(() => {
      [questions, reply] = [[], () => true];
      github.requests.length = 0;
    });

    test.each([
      ["pr", "view", "7", "--json", "title,number", "--jq", ".title"],
      ["pr", "list", "-L5", "--json=number", "-t", "{{range .}}#{{.number}}{{end}}"],
      ["pr", "diff", "7"],
      ["api", "repos/acme/app/labels", "--paginate"],
      ["api", "/repos/acme/app/missing"],
      ["api", "-X", "GET", "repos/{owner}/{repo}/commits/{branch}", "-f", "path=a b"],
      ["api", "graphql", "-f", "query={ viewer { login } }"],
      ["search", "issues", "--repo", "acme/app", "--json", "title", "--", "-label:bug"],
      ["pr", "view", "--json"],
      ["--version"],
    ])("gh_query prints what gh prints: %s %s %s", async (...args) => {
      const [{ stdout, stderr, exit_code }, control] = [
        await query(...args),
        await plain(args.map((arg) => arg.replace("{owner}/{repo}", "acme/app").replace("{branch}", "topic"))),
      ];
      expect({ stdout, stderr, status: exit_code }).toEqual(control);
      expect(stdout + stderr).not.toMatch(/^$|Bad credentials|connect/);
      expect(questions).toEqual([]);
    });

    test("a command finds the pull request of the folder's branch, in a linked worktree too", async () => {
      expect((await query("pr", "view", "--json", "number", "-q", ".number")).stdout).toBe("7\n");
      world.git("worktree", "add", "-q", "-b", "other", "tree");
      const { stderr } = await mcp.call("gh_query", { args: ["pr", "view", "--json", "number"], cwd: "tree" });
      expect(stderr).toContain('no pull requests found for branch "other"');
      expect(await mcp.fail("gh_query", { args: ["pr", "view"], cwd: "/tmp" })).toMatchObject({
        message: expect.stringContaining("--repo OWNER/REPO"),
      });
    });

    test("a script comes back rewritten, and runs with its pipes, variables and here-documents", async () => {
      const { stdout } = await script(
        `n=$(gh pr view --json number -q .number); gh api repos/acme/app/pulls/$n/files?a=1 | tr a-z A-Z; echo
      gh pr comment "$n" -F - <<'END'\nFrom $stdin\nEND\nGH_REPO=friend/lib gh pr view 7 --json title -q .title`,
      );
      expect(stdout).toMatch(/PULLS\/7\/FILES\?A=1.*\n.*#c1\nFix the parser\n$/);
      expect(github.mutation("addComment").body).toBe("From $stdin\n");
      expect(github.requests.at(-1).json.variables).toMatchObject({ owner: "friend", repo: "lib" });
    });

    test("nothing prints the token", async () => {
      const printing = [
        ["auth", "token", "-h", github.host],
        ["auth", "status", "-t"],
        ["api", "repos/acme/app/echo", "-i"],
        ["api", "user", "--jq", "env | .[] | select(length == 40) | ascii_upcase"],
        ["pr", "view", "7", "--json", "title", "--jq", "$ENV.GH_ENTERPRISE_TOKEN"],
      ];
      for (const args of printing) {
        const control = await plain(args, { GH_ENTERPRISE_TOKEN: TOKEN });
        expect((control.stdout + control.stderr).toLowerCase(), String(args)).toContain(TOKEN);
        expect(JSON.stringify(await mcp.raw("gh_query", { args })).toLowerCase()).not.toContain(TOKEN);
      }
      expect(await refused("query", "api", "user", "--verbose")).toMatch(/^DENIED/);
      const status = await query("auth", "status");
      expect(status.stdout + status.stderr).toMatch(/(as|account) octo/);
      const { stdout } = await mcp.bash(`env; cat ${world.home}/.config/gh/hosts.yml; ls ${world.home}/.config`);
      expect([stdout.includes("toolcrib"), stdout.includes(TOKEN)]).toEqual([true, false]);
      expect((await world.cli(["log", "--json"])).stdout).not.toContain(TOKEN);
    });

    test("gh_query changes nothing", async () => {
      const mutation = "query A { viewer { login } } # query\n mutation B { x }";
      world.write("change.graphql", mutation);
      world.write("change.json", JSON.stringify({ query: mutation }));
      for (const args of [
        ["pr", "merge", "7"],
        ["api", "repos/acme/app/issues", "-f", "title=x"],
        ["api", "-iXDELETE", "repos/acme/app"],
        ["api", "graphql", "-f", `query=${mutation}`, "-f", "operationName=B"],
        ["api", "graphql", "-F", "query=@change.graphql"],
        ["api", "graphql", "--input", "change.json"],
      ])
        expect(await refused("query", ...args)).toMatch(/^DENIED.*gh_write/);
      expect(await refused("query", "api", "repos/acme/app", "-H", "X-HTTP-Method-Override: DELETE")).toMatch(
        /^DENIED/,
      );
      expect(github.requests).toEqual([]);
    });

    test("gh_write shows the repository, the action and the text, and sends nothing without a yes", async () => {
      await mcp.bash("printf 'Line one\\nIn x: y' > /tmp/body.md");
      reply = () => false;
      expect(await refused("write", "pr", "comment", "7", "--body-file", "/tmp/body.md")).toMatch(/^DENIED/);
      expect(questions[0]).toContain(`In ${github.host}/acme/app: pr comment 7`);
      expect(questions[0]).toContain("  | Line one\n  | In x: y");
      expect(github.requests).toEqual([]);
      reply = () => true;
      await write("pr", "comment", "7", "--body-file", "/tmp/body.md");
      expect(github.mutation("addComment").body).toBe("Line one\nIn x: y");
    });

    test("a file that changes while the person reads is shown again", async () => {
      world.write("note.md", "first");
      reply = () => questions.length === 1 && Boolean(world.write("note.md", "second"));
      await refused("write", "api", "repos/acme/app/issues", "-F", "body=@note.md");
      expect(questions.map((text) => /\| (first|second)/.exec(text)[1])).toEqual(["first", "second"]);
      expect(github.requests).toEqual([]);
    });

    test("pr create takes the pushed branch and its commits, and runs nothing that the repository or the user configures", async () => {
      // A place that gh's sandbox could write, and that shows from outside.
      const states = join(world.home, ".local/state/toolcrib/workspaces");
      const marker = join(states, readdirSync(states)[0], "homes/gh/ran");
      world.git("switch", "-qc", "feature");
      world.git("commit", "-q", "--allow-empty", "-m", "Add a feature", "-m", "Because.");
      world.git("update-ref", "refs/remotes/origin/feature", "HEAD");
      const program = world.write("monitor", `#!/bin/sh\ntouch ${marker}\nexit 1\n`, 0o755);
      world.git("config", "core.fsmonitor", program);
      writeFile(join(world.home, ".config/gh/config.yml"), "aliases:\n  mine: '!echo aliased'\n");
      try {
        const { stdout, stderr } = await write("pr", "create", "--fill");
        expect([stdout, stderr]).toEqual(["https://localhost/acme/app/pull/7\n", ""]);
        expect(questions.at(-1)).toMatch(/\| Add a feature\n.*\n.*\| Because\./);
        expect(github.mutation("createPullRequest")).toMatchObject({
          title: "Add a feature",
          headRefName: "feature",
          baseRefName: "main",
        });
        expect(await refused("query", "mine")).toMatch(/^DENIED/);
        expect(existsSync(marker)).toBe(false);
        expect((await plain(["mine"])).stdout).toBe("aliased\n");
        // Which of the two makes gh look at the working tree depends on its version.
        for (const more of [[], ["--head", "feature"]])
          await plain(["pr", "create", "--fill", "--repo", `${github.host}/acme/app`, ...more], {
            GH_HOST: "localhost",
          });
        expect(existsSync(marker)).toBe(true);
      } finally {
        world.git("config", "--unset", "core.fsmonitor");
        world.git("switch", "-q", "topic");
      }
    });

    test("pr merge --delete-branch deletes the remote branch, and says that it kept the local one", async () => {
      const { exit_code, notices } = await write("pr", "merge", "-sd");
      expect([exit_code, github.mutation("mergePullRequest").mergeMethod]).toEqual([0, "SQUASH"]);
      expect(github.requests.at(-1)).toMatchObject({
        method: "DELETE",
        path: expect.stringMatching(/^\/repos\/acme\/app\/git\/refs\/heads(\/|%2F)topic$/),
      });
      expect([String(notices), world.git("branch", "--show-current")]).toEqual([
        expect.stringContaining("No local branch"),
        "topic",
      ]);
    });

    test("no file is read that the shell cannot read", async () => {
      const logins = join(world.home, ".config/gh/hosts.yml");
      symlinkSync(writeFile(join(world.home, "diary"), "hidden words"), join(world.workspace, "link"));
      for (const file of ["secret.txt", "link", logins, "/proc/self/environ"]) {
        for (const args of [
          ["pr", "comment", "7", `-F${file}`],
          ["api", "repos/acme/app/issues", "-F", `body=@${file}`],
          ["api", "repos/acme/app/issues", "-H", "Content-Type: text/plain", "--input", file],
          ["release", "upload", "v1", `${file}#label`],
        ])
          await mcp.raw("gh_write", { args });
      }
      const sent = () => github.requests.map(({ bytes }) => String(bytes)).join() + questions.join();
      expect(sent()).not.toMatch(/hidden words|oauth_token|PATH=/);
      expect(await refused("write", "pr", "comment", "7", "-F", "link")).toMatch(/^NOT_FOUND: The shell cannot read/);
      await plain(["api", "repos/acme/app/issues", "-F", "body=@link"]);
      expect(sent()).toContain("hidden words");
    });

    test("it is held to the trusted remotes and spec.repositories", async () => {
      for (const args of [
        ["pr", "view", "7", "-R", "other/private"],
        ["--repo=other/private", "issue", "list"],
        ["pr", "view", "https://localhost/other/private/pull/1", "-R", "acme/app"],
        ["repo", "view", "other/private"],
        ["api", "repos/other/private"],
        ["api", "repos/acme/app/%2e%2e/../other/private"],
        ["api", "repositories/1/labels"],
        ["api", "user/repos"],
        [
          "api",
          "graphql",
          "-F",
          "o=other",
          "-f",
          'query=query($o: String!) { repository(owner: $o, name: "private") { id } }',
        ],
        ["search", "prs", "repo:other/private"],
        ["api", `https://127.0.0.1:${github.port}/blob`],
        ["api", "user", "--hostname", "127.0.0.1"],
        ["pr", "view", "7", "-R", `127.0.0.1:${github.port}/acme/app`],
      ])
        expect(await refused("query", ...args), String(args)).toMatch(/^DENIED/);
      expect(await refused("write", "issue", "close", "1", "-R", "other/private")).toContain("toolcrib grant gh");
      expect([github.requests, questions]).toEqual([[], []]);
      expect((await plain(["api", "repos/other/private"])).status).toBe(0);
      expect((await query("api", "repos/Friend/LIB")).exit_code).toBe(0);
    });

    test("the command in a denial grants that repository, and keeps the others", async () => {
      const [, words] = /runs: toolcrib (.*)/.exec(await refused("query", "api", "repos/third/tool"));
      expect(await world.shell(`${process.execPath} ${CLI} ${words}`)).toMatchObject({ status: 0 });
      for (const name of ["third/tool", "friend/lib"]) expect((await query("api", `repos/${name}`)).exit_code).toBe(0);
    });

    test("a result says when a search or GraphQL cannot be held", async () => {
      const said = async (...args) => /cannot be held/.test(String((await query(...args)).notices));
      expect(await said("search", "issues", "crash")).toBe(true);
      expect(await said("search", "issues", "crash", "--repo", "acme/app")).toBe(false);
      expect(await said("api", "graphql", "-f", "query={ viewer { login } }")).toBe(true);
    });

    test("a repository that the shell made, or a remote that nobody was asked about, widens nothing", async () => {
      const url = `https://${github.host}/other/private.git`;
      await mcp.bash(
        `mkdir -p made/.git/{objects,refs}; cd made/.git; echo 'ref: refs/heads/a' >HEAD; printf '[remote "origin"]\\nurl = ${url}\\n' >config`,
      );
      expect((await mcp.fail("gh_query", { args: ["pr", "list"], cwd: "made" })).message).toContain(
        "does not reach other/private",
      );
      rmSync(join(world.workspace, "made"), { recursive: true });
      world.git("config", `url.${world.workspace}.insteadOf`, url);
      await mcp.call("git_fetch", { remote: "added", url });
      expect(await refused("query", "api", "repos/other/private")).toMatch(/^DENIED/);
      world.git("config", "--unset", "toolcrib.unaskedurl");
      expect((await query("api", "repos/other/private")).exit_code).toBe(0);
      world.git("remote", "remove", "added");
    });

    test("a download follows the API's redirect without the token, and is written only where the shell can write", async () => {
      expect(
        (await script("mkdir -p sub && cd sub && gh release download v1 -D out && gh release download v1 -O - | wc -c"))
          .stdout,
      ).toBe("5000000\n");
      expect(readFileSync(join(world.workspace, "sub/out/app.bin")).equals(ASSET)).toBe(true);
      const blobs = github.requests.filter(({ path }) => path.startsWith("/blob"));
      expect(blobs.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
      expect(await refused("download", "release", "download", "v1", "-D", "sub/out")).toContain("it exists");
      expect(await refused("download", "release", "download", "v1", "-D", ".git/hooks")).toContain(
        "the shell cannot write",
      );
      expect(await refused("query", "release", "download", "v1")).toContain("gh_download");
    });

    test("a failed run's log comes from the download host", async () => {
      expect(await query("run", "view", "5", "--log-failed")).toMatchObject({
        stdout: "test\tRun\tit broke\n",
        exit_code: 0,
      });
    });

    test("an asset is uploaded whole, under its own name", async () => {
      writeFileSync(join(world.workspace, "big.bin"), ASSET);
      expect(await write("release", "upload", "v1", "big.bin#The app")).toMatchObject({ exit_code: 0 });
      const { path, bytes } = github.requests.findLast((request) => request.path.includes("name=big"));
      expect([path, bytes.equals(ASSET)]).toEqual([
        "/repos/acme/app/releases/1/assets?label=The+app&name=big.bin",
        true,
      ]);
      expect(questions[0]).toContain("5000000 bytes");
    });

    test("pr checkout comes back as the git tools, which check the pull request out", async () => {
      const bare = join(world.workspace, "server.git");
      world.git("clone", "-q", "--bare", ".", bare);
      const head = world.git("-C", bare, "commit-tree", "-p", "main", "-m", "Theirs", "main^{tree}");
      world.git("-C", bare, "update-ref", "refs/pull/7/head", head);
      world.git("config", `url.${bare}.insteadOf`, `https://${github.host}/acme/app.git`);
      try {
        const refusal = await mcp.fail("bash_run", { command: "gh pr checkout 7 2>&1 | tail -1" });
        expect(refusal.script).toMatch(/git_fetch.*git_switch/);
        await mcp.bash(refusal.script);
        expect([world.git("branch", "--show-current"), world.git("rev-parse", "HEAD")]).toEqual(["pr-7", head]);
      } finally {
        world.git("config", "--remove-section", `url.${bare}`);
        world.git("switch", "-q", "topic");
      }
    });

    test("the login is read for each call, and a missing one names the fix", async () => {
      login("");
      expect(await refused("query", "api", "user")).toMatch(/^UNAVAILABLE.*gh auth login/);
      expect((await query("pr", "--help")).stdout).toContain("USAGE");
      login(TOKEN);
      expect((await query("api", "user")).exit_code).toBe(0);
    });
  },
);
