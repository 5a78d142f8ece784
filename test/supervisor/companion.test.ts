import { expect, test } from "vitest";
import { ToolcribError } from "../../protocol/errors.ts";
import { dispatchToCompanion } from "../../supervisor/companion.ts";

test("a reason that is accepted for a companion unlocks the companion, and is not one that its keeper gives", async () => {
  const reason = "It would skip hooks: pre-commit.";
  const slot = {
    async dispatch({ approved }) {
      if (approved.includes(reason)) return { data: {}, text: "ran" };
      throw new ToolcribError("APPROVAL_REQUIRED", reason, { approval: { key: "any", reason } });
    },
  };
  const asked = await dispatchToCompanion(slot, { approved: [reason] }).catch((error) => error.details.approval.reason);
  expect(asked).toBe(`With the shell's access: ${reason}`);
  expect((await dispatchToCompanion(slot, { approved: [asked] })).text).toBe("ran");
});
