import { describe, expect, it } from "vitest";
import { json } from "../../cli/setup/json-format.ts";
import { applySetting, noteEarlier, undoSetting } from "../../cli/setup/settings.ts";
import { toml } from "../../cli/setup/toml-format.ts";

const entry = { command: "/a b/node", args: ['say "hi"', "#"], env: { A: "1" } };
const server = { path: ["servers", "toolcrib"], entry };
const shell = { path: ["features", "shell_tool"], value: false };
const deny = { path: ["permissions", "deny"], item: "Bash" };

function roundTrip(format, text, settings) {
  const earlier = settings.map((setting) => noteEarlier(format.parse(text), setting));
  const apply = (start) => settings.reduce((result, setting) => applySetting(format, result, setting), start);
  const applied = apply(text);
  expect(format.parse(applied)).toMatchObject({ servers: { toolcrib: entry }, features: { shell_tool: false } });
  expect(applied.match(/note \d/g)).toEqual(text.match(/note \d/g));
  expect(apply(applied)).toBe(applied);
  if (text.includes("\r")) expect(applied).not.toMatch(/[^\r]\n/);
  return settings.reduceRight((result, setting, at) => undoSetting(format, result, setting, earlier[at]), applied);
}

describe("editing a settings file and undoing it gives back every byte", () => {
  it.each([
    "{}",
    '{"a":1}',
    '{ "servers": {}, "permissions": { "deny": [] } }\n',
    '// note 1\n{\n\t"servers": {\n\t\t"a": { "x": [1,2] } // note 2\n\t\t/* note 3 */\n\t}\n}\n',
    '{\r\n    "permissions": {\r\n        "deny": ["Read", /* note 1 */],\r\n    }, // note 2\r\n}\r\n',
    "{\n  // note 1\n}\n",
    '{\n  "big": 12345678901234567890,\n  "features": { "shell_tool": true /* note 1 */ }\n}',
  ])("of the JSON %j", (text) => {
    expect(roundTrip(json, text, [server, shell, deny])).toBe(text);
  });

  it.each([
    "",
    '# note 1\nmodel = "x" # note 2\n\n[servers.a]\nargs = [\n  "a", # note 3\n]\n',
    '[features] # note 1\r\n"shell_tool" = true # note 2\r\n\r\n[other]\r\na = 1\r\n',
    "features.web = true\nwhen = 2020-01-01\nbig = 9223372036854775807\n",
    'features = { web = true } # note 1\nservers = { a = { command = "#" } }\n',
    'text = """\n[features]\nshell_tool = true\n"""\n[[list]]\na = 1\n[[list]]\na = 2\n',
    '[servers]\na = { command = "x" }\n[features]\n# note 1\n[features.deep]\nx = 1\n',
  ])("of the TOML %j", (text) => {
    expect(roundTrip(toml, text, [server, shell])).toBe(text);
  });
});
