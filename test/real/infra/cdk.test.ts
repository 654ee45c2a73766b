/** The CDK's own command on the checkout, and the packaged construct in an app outside it. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { execute, ROOT, sandbox } from "../../support/sandbox.ts";

const tool = (name) => join(ROOT, "node_modules/.bin", name);

test("cdk synth works with no settings, and explains a mistake in a settings file", async () => {
  const box = sandbox();
  const env = { CDK_DISABLE_CLI_TELEMETRY: "true", CDK_HOME: box.path("home") };
  const flags = ["--quiet", "--no-notices", "--no-lookups", "--output", box.path("out")];
  const synth = (...more) => execute(tool("cdk"), ["synth", ...flags, ...more], { cwd: ROOT, env });
  expect(await synth()).toMatchObject({ status: 0 });
  expect(JSON.parse(box.read("out/Cordwood.template.json")).Outputs).toHaveProperty("HostSettings");

  const file = box.write("cordwood.yaml", "stack:\r\n  prefx: logs\r\n");
  const refused = await synth("--context", `settings=${file}`);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`${file}:2: stack.prefx is not a setting`),
  });
});
