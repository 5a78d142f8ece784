import fc from "fast-check";
import { expect, test } from "vitest";
import { ToolcribError } from "../../../protocol/errors.ts";
import { FROM_STDIN, markOf } from "../../../protocol/run-time-words.ts";
import { parseAddress } from "../../../toolboxes/gh/address.ts";
import { filesOf, renameFiles } from "../../../toolboxes/gh/command/named-files.ts";
import { parseCommand, spellCommand } from "../../../toolboxes/gh/command/parse.ts";
import { DOWNLOADING, READING, WRITING } from "../../../toolboxes/gh/command/table.ts";
import { toolFor } from "../../../toolboxes/gh/command/tool-for.ts";
import { apiOrigins } from "../../../toolboxes/gh/hosts.ts";
import { rewrite } from "../../../toolboxes/gh/suggest.ts";

const spelled = (line) => spellCommand(parseCommand(line.split(" "))).join(" ");

test.each([
  ["pr merge -sd 7", "pr merge --squash --delete-branch -- 7"],
  ["pr comment -b --web", "pr comment --body=--web"],
  ["-R a/b pr ls -L=5 -dAme", "pr list --repo=a/b --limit=5 --draft --author=me"],
  ["issue -Ra/b view 1 --comments=false", "issue view --repo=a/b --comments=false -- 1"],
  ["search issues -- -label:bug --web", "search issues -- -label:bug --web"],
  ["auth status -h example.com", "auth status --hostname=example.com"],
  ["pr create --title x -h", "pr create --help"],
  ["help run", "run --help"],
])("%s is given to gh as %s", (line, expected) => expect(spelled(line)).toBe(expected));

test.each([
  "auth token",
  "auth login",
  "auth status -at",
  "auth status --show-token=true",
  "pr view -cw",
  "pr view -c-",
  "pr create --recover f",
  "issue create -e",
  "extension exec x",
  "alias set a b",
  "config get oauth_token",
  "my-extension --help",
  "help my-extension",
  "constructor",
  "api user --verbose",
  "api user --jq",
  "codespace ssh",
  "repo create --source .",
])("%s is refused", (line) => expect(() => spelled(line)).toThrow(ToolcribError));

test("whatever the words, the parser refuses or gives gh only listed flags, in a spelling that reads back the same", () => {
  const tables = { ...READING, ...WRITING, ...DOWNLOADING };
  const odd = [
    "--",
    "-",
    "",
    "=",
    "@f",
    "k=@f",
    "k=@-",
    "f#label",
    "--web",
    "-w",
    "-t",
    "--show-token",
    "--verbose",
    "\n-",
    "7",
  ];
  const lines = fc.constantFrom(...Object.keys(tables)).chain((name) => {
    const piece = fc.oneof(
      { weight: 5, arbitrary: fc.constantFrom(...tables[name].trim().split(/[=<@]?\s+|\||[=<@]$/)) },
      { weight: 2, arbitrary: fc.constantFrom(...odd) },
      fc.string({ unit: "binary", maxLength: 3 }),
    );
    const word = fc.oneof(
      piece,
      fc.tuple(piece, fc.constantFrom("", "="), piece).map(([a, glue, b]) => a + glue + b.replace(/^-/, "")),
    );
    return fc.array(word, { maxLength: 5 }).map((words) => [...name.split(" "), ...words]);
  });
  let accepted = 0;
  const property = fc.property(lines, (args) => {
    let command: ReturnType<typeof parseCommand>;
    try {
      command = parseCommand(args);
    } catch (error) {
      return void expect(error).toBeInstanceOf(ToolcribError);
    }
    accepted++;
    const words = spellCommand(command);
    expect(parseCommand(words)).toEqual(command);
    const staged = spellCommand(renameFiles(command, () => "/staged"));
    const flags = staged.slice(
      command.name.split(" ").length,
      command.operands.length > 0 ? -command.operands.length - 1 : undefined,
    );
    for (const flag of command.isHelp ? [] : flags) {
      expect(tables[command.name].split(/[\s|=<@]+/)).toContain(/^--[a-z-]+(?==|$)/.exec(flag)[0]);
      expect(flag).not.toMatch(
        /^--(web|editor|recover|show-token)\b|^--(input|\w+-file)=(?!\/staged$)|^--field=[^=]*=@(?!\/staged$)/,
      );
    }
  });
  fc.assert(property, { seed: 22, numRuns: 5000 });
  expect(accepted).toBeGreaterThan(1000);
});

test("the files of a command are those that gh would open", () => {
  const files = (line) => filesOf(parseCommand(line.split(" ")));
  expect(files("api x -F a=@one -F b=c=@no -f c=@no --input two")).toEqual(["one", "two"]);
  expect(files("release create v1 a.zip#Label -F notes.md")).toEqual(["notes.md", "a.zip"]);
});

test.each([
  ["acme/app", { repository: "acme/app" }],
  ["GHE.example.com/acme/.github", { host: "ghe.example.com", repository: "acme/.github" }],
  ["git@github.com:acme/app.git", { host: "github.com", repository: "acme/app" }],
  ["ssh://git@ssh.github.com:443/acme/app", { host: "github.com", repository: "acme/app" }],
  ["https://github.com@evil.example/acme/app/pull/1", { host: "evil.example", repository: "acme/app" }],
  ["https://evil.example#@github.com/acme/app", undefined],
  ["file://github.com/acme/app", undefined],
  ["acme/..", undefined],
])("%s names %j", (text, expected) => expect(parseAddress(text)).toEqual(expected));

const settings = { workspace: "/none", spec: {}, facts: { "gh-login": { host: "github.com", remotes: {} } } };
const rewritten = (words, env = {}) => rewrite({ binary: "gh", words, env }, settings);
const LATER = markOf(0, false);

test.each([
  [["api", `repos/${LATER}/pulls`], "gh_query"],
  [["api", "x", "-X", "get", "-f", "a=b"], "gh_query"],
  [["api", "x", "-f", "a=b"], "gh_write"],
  [["api", "x", "-X", LATER], "gh_write"],
  [["api", "graphql", "-f", `query={ a(n: ${LATER}, s: "mutation") }`], "gh_query"],
  [["api", "graphql", "-f", "query=mutation { a }"], "gh_write"],
  [["api", "graphql", "-f", `query=${LATER}`], "gh_write"],
  [["pr", "create", "--help"], "gh_query"],
  [["run", "download", "1"], "gh_download"],
  [["repo", "clone", "acme/app", "--", "--depth=1"], "git_clone"],
])("%j is rewritten to %s", async (words, tool) => {
  expect((await rewritten(words)).calls.map((call) => call.tool)).toEqual([tool]);
});

test("a rewrite keeps standard input and GH_REPO, and is not made with another login", async () => {
  expect(
    (await rewritten(["pr", "comment", "-F", "-"], { GH_REPO: "a/b", GH_PAGER: "cat" })).calls[0].arguments,
  ).toEqual({
    args: ["pr", "comment", "--repo", "a/b", "-F", "-"],
    stdin: FROM_STDIN,
  });
  expect(await rewritten(["pr", "list"], { GH_TOKEN: LATER })).toEqual({
    calls: [],
    note: expect.stringContaining("GH_TOKEN"),
  });
  expect((await rewritten(["pr", LATER])).calls).toEqual([]);
});

test("a URL that steps out of its repository names none, and a variable's value is never left to standard input", () => {
  expect(parseAddress("https://example.com/acme/private/\u2028/../../../pub/repo")).toBeUndefined();
  expect(() => toolFor(parseCommand(["variable", "set", "A"]), () => undefined)).toThrow("--body");
  expect(apiOrigins("127.0.0.1:8443").map(String)).toEqual(["https://127.0.0.1:8443/"]);
});
