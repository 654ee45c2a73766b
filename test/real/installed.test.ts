/** The package as users get it: installed outside the checkout, and run on the system's Node as well as on ours. */
import fs from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { host } from "../support/host.ts";
import { s3Server } from "../support/s3-server.ts";
import { execute, ROOT, Sandbox } from "../support/sandbox.ts";

const SYSTEM_PATH = process.env.PATH.split(":")
  .filter((folder) => !folder.includes("node_modules"))
  .join(":");
const withoutNpm = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(?!config_(registry|cache|userconfig))/i.test(name))
    .map((name) => [name, undefined]),
);

async function must(program, args, cwd) {
  const result = await execute(program, args, { cwd, env: { ...withoutNpm, PATH: SYSTEM_PATH } });
  expect(result, result.stderr).toMatchObject({ status: 0 });
  return result.stdout.trim();
}

const INSTALL = ["install", "--no-audit", "--prefer-offline"];

/** Runs the main job on each Node. `commandOf` gives the words that start one of the package's programs. */
async function expectMainJob(box, commandOf) {
  let written = "";
  for (const path of [SYSTEM_PATH, `${join(process.execPath, "..")}:${SYSTEM_PATH}`]) {
    const run = (name, ...args) => {
      const [program, ...words] = commandOf(name);
      return execute(program, [...words, ...args], { cwd: box.dir, env: { ...withoutNpm, ...box.env, PATH: path } });
    };
    box.append(`request ${path.length}\n`);
    written += `request ${path.length}\n`;
    expect(await run("cordwood", ...box.args("run", "-f"))).toMatchObject({ status: 0, stderr: "" });
    expect(await run("cordwood-logrotate", ...box.args("rotate").slice(1))).toMatchObject({ status: 0, stderr: "" });
    expect(await run("cordwood", "maintain")).toMatchObject({ status: 0, stderr: "" });
    expect(await run("cordwood", "search", "request")).toMatchObject({ status: 0, stdout: written, stderr: "" });
  }
}

const APP = `
import { App, Stack } from "aws-cdk-lib";
import { Key } from "aws-cdk-lib/aws-kms";
import { User } from "aws-cdk-lib/aws-iam";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { CordwoodArchive } from "cordwood/cdk";

const app = new App({ outdir: "out" });
const stack = new Stack(app, "Mine");
const props = { encryptionKey: new Key(stack, "Key"), accessLogsBucket: new Bucket(stack, "Access"), prefix: "p" };
const notary = { url: "http://127.0.0.1:9", ca: "ca.pem" };
const settings = { notary, retention: [{ expire: "7y" }], sources: { cloudwatch: [{ prefix: "/app/" }], s3: [{ url: "s3://shipped/app/" }] } };
const archive = new CordwoodArchive(stack, "Logs", { ...props, settings });
new CordwoodArchive(stack, "Second");
archive.grantHost(new User(new Stack(app, "Hosts"), "Web"), { host: "web1" });
// @ts-expect-error The declarations are real ones.
archive.nonesuch;
app.synth();
`;

/** The project gets the CDK from this checkout, and compiles and runs an app that uses the construct. */
async function expectConstruct(box) {
  for (const name of ["aws-cdk-lib", "constructs"])
    fs.symlinkSync(join(ROOT, "node_modules", name), box.path("node_modules", name));
  box.write("app.cts", APP);
  box.write("ca.pem", rootCertificates[0]);
  const inApp = { cwd: box.dir, env: { CDK_VALIDATION: "true" } };
  const flags = ["--strict", "--skipLibCheck", "--module", "nodenext"];
  const compiled = await execute(join(ROOT, "node_modules/.bin/tsc"), [...flags, "app.cts"], inApp);
  expect(compiled).toMatchObject({ status: 0, stdout: "" });
  const synthesized = await execute(process.execPath, ["app.cjs"], inApp);
  expect(synthesized.status, synthesized.stderr).toBe(0);
  expect(fs.globSync("out/asset.*/index.mjs", { cwd: box.dir })).toHaveLength(
    fs.globSync("lambda/*.ts", { cwd: ROOT }).length,
  );
  expect(box.read("out/Hosts.template.json")).toContain("/p/reports/web1/*.json");

  box.write("app.mjs", 'import { CordwoodArchive } from "cordwood/cdk"; console.log(typeof CordwoodArchive);');
  expect(await must("node", ["app.mjs"], box.dir)).toBe("function");
}

const SOURCES = {
  "a tarball": async (box) => {
    await must("git", ["clone", "--quiet", ROOT, box.path("clone")]);
    const name = (await must("npm", ["pack", "--silent"], box.path("clone"))).split("\n").at(-1);
    return box.path("clone", name);
  },
  "a git URL": async () => `git+file://${ROOT}`,
};

describe.each(Object.keys(SOURCES))("from %s", (name) => {
  const packing = new Sandbox();
  let source = "";
  beforeAll(async () => {
    source = await SOURCES[name](packing);
  }, 600_000);
  afterAll(() => packing.remove());
  const newHost = async () => host((await s3Server()).env).block("rotate 1; compress; create");

  test("installed globally, it brings no other package, and runs the main job on both Nodes", async () => {
    const box = await newHost();
    await must("npm", [...INSTALL, "--global", "--prefix", box.path("prefix"), source], box.dir);
    expect(fs.readdirSync(box.path("prefix/lib/node_modules"))).toEqual(["cordwood"]);
    expect(fs.readdirSync(box.path("prefix/lib/node_modules/cordwood"))).not.toContain("node_modules");
    await expectMainJob(box, (program) => [box.path("prefix/bin", program)]);
  });

  test("installed in a project, it brings no other package, runs with npx, and exports the construct", async () => {
    const box = await newHost();
    box.write("package.json", "{}");
    await must("npm", [...INSTALL, source], box.dir);
    expect(fs.readdirSync(box.path("node_modules")).filter((each) => !each.startsWith("."))).toEqual(["cordwood"]);
    expect(fs.readdirSync(box.path("node_modules/cordwood"))).not.toContain("node_modules");
    // With these flags, npx fails rather than fetch a package of that name.
    await expectMainJob(box, (program) => ["npx", "--offline", "--yes=false", program]);
    await expectConstruct(box);
  });
});
