import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { complete } from "../../cli/completion/complete.ts";
import { createProgram } from "../../cli/program.ts";
import { describeWith, hasProgram, linux } from "../support/requires.ts";
import { CLI, createWorld, writeFile } from "../support/world.ts";

const wordsAfter = (...words) => complete(createProgram(), words).map((line) => line.split("\t")[0]);

test("every command and every flag completes", () => {
  const { commands } = createProgram();
  expect(wordsAfter("")).toEqual(commands.map((command) => command.name()));
  for (const command of commands) {
    const flags = [...command.options.map(({ long }) => long), "--help", "--workspace"];
    expect(wordsAfter(command.name(), "--")).toEqual(expect.arrayContaining(flags));
  }
});

/** What is typed, with a tab for the key, and the arguments that the program then gets. */
const LINES = [
  ["doc\t", "doctor"],
  ["setup cla\t--ye\t", "setup|claude|--yes"],
  ["--workspace my\t grant bas\thide-d\t--her\t", "--workspace|my folder|grant|bash|hide-dotenv|--here"],
  ["revoke bash db.test:5\t", "revoke|bash|db.test:5432"],
  ["grant git --spec hooks=sh\t--limit pro\t9", "grant|git|--spec|hooks=shell|--limit|processes=9"],
  ["log --event=blocked_\t", "log|--event=blocked_host"],
  ["grant bash --read=READ\t", "grant|bash|--read=README.md"],
  ["call git_comm\t--mess\tx", "call|git_commit|--message|x"],
];

const SHELLS = {
  bash: [".bashrc", 'eval "$(toolcrib completion bash)"'],
  zsh: [".zshrc", 'autoload -U compinit && compinit -u -D\neval "$(toolcrib completion zsh)"'],
  fish: [".config/fish/config.fish", "toolcrib completion fish | source\nset -g fish_autosuggestion_enabled 0"],
};

for (const [shell, [file, startUp]] of Object.entries(SHELLS)) {
  describeWith({ "util-linux's script": linux && hasProgram("script"), [shell]: hasProgram(shell) }, shell, () => {
    test("completes commands, flags, names and paths at its own prompt", async () => {
      const world = createWorld({ env: { TERM: "xterm", skip_global_compinit: "1" } });
      const seen = join(world.root, "seen");
      world.write("my folder/file", "");
      world.overlay("bash", "sandbox: {allow_hosts: [db.test:5432]}");
      writeFile(join(world.home, file), `${startUp}\necho ready >> ${seen}\n`);
      // Otherwise fish starts to read every manual page in the background.
      writeFile(join(world.home, ".local/share/fish/generated_completions/none"), "");
      writeFile(
        join(world.root, "bin/toolcrib"),
        `#!/bin/sh\n[ "$1" = completion ] && exec "${process.execPath}" "${CLI}" "$@"\nIFS='|'; echo "$*" >> ${seen}\n`,
        0o755,
      );
      const env = { ...world.env, PATH: `${world.root}/bin:${world.env.PATH}` };
      const terminal = spawn("script", ["-qec", `exec ${shell} -i`, "/dev/null"], { cwd: world.workspace, env });
      world.defer(() => terminal.kill("SIGKILL"));
      terminal.stdout.resume();
      const lines = () => (existsSync(seen) ? readFileSync(seen, "utf8").trimEnd().split("\n") : []);
      await vi.waitUntil(() => lines().length > 0, 60_000);
      for (const [index, [typed, given]] of LINES.entries()) {
        terminal.stdin.write(`toolcrib ${typed}\r`);
        await vi.waitUntil(() => lines().length > index + 1, 60_000);
        expect(lines().at(-1).replace("folder/", "folder")).toBe(given);
      }
    });
  });
}
