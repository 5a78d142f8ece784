import { expect, test } from "vitest";
import { withoutUnusedFunctions } from "../../../toolboxes/nix/environment/functions.ts";

const FUNCTIONS = "greet ()\n{\n    echo it's\n}\nother ()\n{\n    :\n}\n";
/** As `nix print-dev-env` lays it out. The first value only looks like a function. */
const script = (hook, functions = FUNCTIONS) =>
  `A='it'\\''s\nfake ()\n{\n'\nshellHook='${hook}'\nexport shellHook\n${functions}PATH="$PATH:$nix_saved_PATH"\neval "$shellHook"\n`;

test.each(["", "echo greeting", 'export B="$A/b"\nmkdir -p .cache'])("the hook %j needs no function", (hook) => {
  expect(withoutUnusedFunctions(script(hook))).toBe(script(hook, ""));
});

test.each(["greet", "x=$(greet)", "source ./env.sh", "true\n. ./env.sh", 'eval "$more"', "true; $command"])(
  "the hook %j keeps them",
  (hook) => {
    expect(withoutUnusedFunctions(script(hook))).toBe(script(hook));
  },
);

test("a script of another layout stays as it is", () => {
  for (const text of [FUNCTIONS, "A='1'\n", "A='"]) expect(withoutUnusedFunctions(text)).toBe(text);
});
