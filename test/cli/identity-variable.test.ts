import { expect, test } from "vitest";
import { newKey } from "../support/encryption.ts";
import { sandbox } from "../support/sandbox.ts";

test("CORDWOOD_IDENTITY stands for --identity, and an empty one for none", async () => {
  const box = sandbox();
  const { secret, recipient } = newKey();
  box.settings(`logs: [{ match: app.log, encrypt: ${recipient} }]`);
  await box.ok("import", box.write("app.log", "needle\n"));
  const statusWith = async (file) =>
    (await box.call(["search", "needle"], { env: { CORDWOOD_IDENTITY: file } })).status;
  expect([await statusWith(box.write("key.txt", secret)), await statusWith("")]).toEqual([0, 3]);
});
