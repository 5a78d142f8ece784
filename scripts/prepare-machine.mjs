// Everything that `npm test` and `npm run demo` need on a fresh clone. Each step is announced before it runs.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";

const INSTALLERS = {
  "apt-get": "apt-get update -qq && apt-get install -y -qq bubblewrap",
  dnf: "dnf install -y bubblewrap",
  pacman: "pacman -S --noconfirm bubblewrap",
  apk: "apk add bubblewrap",
  zypper: "zypper --non-interactive install bubblewrap",
};

const has = (name) => spawnSync("sh", ["-c", `command -v ${name}`]).status === 0;

function step(announcement, program, ...args) {
  console.log(announcement);
  if (spawnSync(program, args, { stdio: "inherit" }).status === 0) return;
  console.error(`That failed. Run it yourself and try again: ${program} ${args.join(" ")}`);
  process.exit(1);
}

const installed = "node_modules/.package-lock.json";
if (!existsSync(installed) || statSync(installed).mtimeMs < statSync("package-lock.json").mtimeMs) {
  step("Installing the npm dependencies.", "npm", "ci", "--ignore-scripts", "--include=dev");
}
if (process.platform === "linux" && !has("bwrap")) {
  const script = Object.entries(INSTALLERS).find(([manager]) => has(manager))?.[1];
  if (!script) {
    console.error("bubblewrap is missing. Install it with your package manager and try again.");
    process.exit(1);
  }
  if (process.getuid() !== 0 && !has("sudo")) {
    console.error(`bubblewrap is missing. Run this as root and try again: ${script}`);
    process.exit(1);
  }
  step(
    `bubblewrap is missing. Installing it as root with: ${script}`,
    ...(process.getuid() === 0 ? [] : ["sudo"]),
    "sh",
    "-c",
    script,
  );
}
step("Building.", process.execPath, "scripts/build.mjs");
