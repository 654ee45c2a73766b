/** Runs the commands of the Kubernetes guide, and the image as the chart and the Compose file set it up. Needs root. */
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import packageJson from "../../../package.json" with { type: "json" };
import { DEBIAN_FILES } from "../../../scripts/package/image/debian-packages.ts";
import { Console } from "../../support/console.ts";
import { Cluster } from "../../support/containers/cluster.ts";
import { DockerContainer } from "../../support/containers/docker.ts";
import { pullImage, skopeoCommand, startContainer } from "../../support/containers/image.ts";
import { PodContainer } from "../../support/containers/kubelet.ts";
import { containerOfPod } from "../../support/containers/pod.ts";
import { codeBlocksIn, readPage } from "../../support/docs.ts";
import { expectEachOnce, numbered, until } from "../../support/hosts.ts";
import { containerTool, freePorts } from "../../support/outside-tools.ts";
import { s3Server } from "../../support/s3-server.ts";
import { CORDWOOD, filesUnder, jsonLines, ROOT, Sandbox, sandbox, start } from "../../support/sandbox.ts";
import { must } from "../../support/systemd.ts";
import { teamSettings } from "../../support/team.ts";

const BLOCKS = codeBlocksIn(readPage("docs/guides/kubernetes.md"));
const COMMANDS = BLOCKS.flatMap(({ code }) => code.replaceAll("\\\n", "").split("\n"));

/** Stands for the reader's checkout. */
const checkout = new Sandbox();
const cluster = new Cluster();
const images = {};
const registry = {};

/** Runs the guide's one command that has `words`, with the registry on loopback. */
function runFromGuide(words, { edit = (command) => command, env } = {}) {
  const found = COMMANDS.filter((command) => command.includes(words));
  expect(found).toHaveLength(1);
  const functions = `cordwood() { ${process.execPath} ${CORDWOOD} "$@"; }; skopeo() { ${skopeoCommand().join(" ")} "$@"; }`;
  const command = edit(found[0].replaceAll("registry.example.com", registry.address));
  return must("bash", ["-ec", `${functions}; ${command}`], { cwd: checkout.dir, env: { ...cluster.env, ...env } });
}

async function startRegistry() {
  const address = `127.0.0.1:${await freePorts(1)}`;
  const config = { version: 0.1, http: { addr: address }, storage: { filesystem: { rootdirectory: "registry" } } };
  checkout.write("registry.yml", JSON.stringify(config));
  Object.assign(
    registry,
    { address },
    start(containerTool("docker-registry"), ["serve", "registry.yml"], { cwd: checkout.dir }),
  );
  await until(async () => (await fetch(`http://${address}/v2/`)).ok);
}

async function buildPushAndPull() {
  fs.cpSync(join(ROOT, "deploy"), checkout.path("deploy"), { recursive: true });
  const build = ["scripts/package.ts", "--only", "image", "--out", checkout.path("release")];
  await Promise.all([must(process.execPath, build, { cwd: ROOT }), startRegistry()]);
  await runFromGuide("skopeo copy", { edit: (command) => `${command} --dest-tls-verify=false` });
  const name = `${registry.address}/cordwood:${packageJson.version}`;
  for (const architecture of ["amd64", "arm64"])
    images[architecture] = { name, ...(await pullImage(name, architecture, checkout.path(architecture))) };
}

beforeAll(() => Promise.all([buildPushAndPull(), cluster.start()]), 400_000);
afterAll(async () => {
  registry.child?.kill("SIGKILL");
  await cluster.stop();
  checkout.remove();
});

async function bucket() {
  const s3 = await s3Server();
  s3.buckets.set("acme-logs", s3.bucket);
  const reader = sandbox({ ...s3.env, CORDWOOD_ARCHIVE: "s3://acme-logs" });
  return { s3, reader, records: async () => jsonLines((await reader.ok("cat")).stdout) };
}

const isWell = async (port) => (await fetch(`http://127.0.0.1:${port}`)).ok;
const linesOf = (from, count) => numbered(from, count).trimEnd().split("\n");

/** Gives the keys `role` for this token, as AWS's STS does for a role that trusts a service account. */
async function tokenService(token) {
  const keys = `<AccessKeyId>role</AccessKeyId><SecretAccessKey>test</SecretAccessKey><SessionToken>test</SessionToken>`;
  const result = `<Credentials>${keys}<Expiration>2099-01-01T00:00:00Z</Expiration></Credentials>`;
  const call = "AssumeRoleWithWebIdentity";
  const server = createServer(async (request, response) => {
    const isTrusted = new URLSearchParams(await text(request)).get("WebIdentityToken") === token;
    response.writeHead(isTrusted ? 200 : 403);
    response.end(`<${call}Response><${call}Result>${result}</${call}Result></${call}Response>`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("the image has no program that lacks a library, and knows time zones", async () => {
  const { root, config } = images.amd64;
  const script = `for program in /bin/* /usr/bin/* /usr/lib/cordwood/node; do
    [ "$(head -c 2 $program)" = '#!' ] || /lib64/ld-linux-x86-64.so.2 --list $program >/dev/null || exit 1
  done; TZ=Asia/Tokyo date -d @0 +%H`;
  const shell = { root, config: { ...config, Entrypoint: ["/bin/sh", "-c"] } };
  expect(await startContainer(shell, { args: [script] }).done).toMatchObject({ status: 0, stdout: "09\n" });
  expect(filesUnder(join(root, "var/lib/dpkg/status.d"))).toEqual(Object.keys(DEBIAN_FILES).sort());
  expect((await startContainer(images.amd64).done).stdout).toContain("Usage: cordwood");
});

test("read as the archive that `docker load` takes, the file has the amd64 image", async () => {
  const [program, ...args] = skopeoCommand();
  const file = checkout.path(`release/cordwood-${packageJson.version}-image.tar`);
  const source = `docker-archive:${file}:localhost/cordwood:${packageJson.version}`;
  expect(JSON.parse(await must(program, [...args, "inspect", "--config", source])).rootfs).toEqual(images.amd64.rootfs);
});

test("the arm64 image's Node and libraries run the command, under an emulator", async () => {
  const { root, architecture } = images.arm64;
  const command = ["node", "dist/cordwood.cjs"].map((path) => join(root, "usr/lib/cordwood", path));
  const version = await must(containerTool("qemu-aarch64-static"), ["-L", root, ...command, "--version"]);
  expect({ architecture, version }).toEqual({ architecture: "arm64", version: `cordwood ${packageJson.version}\n` });
});

test("the guide goes from a cluster to a query by workload, and through an upgrade to a maintained archive", async () => {
  const [{ s3, reader, records }, node, [probePort]] = [await bucket(), sandbox(), await freePorts(1)];
  const create = (object) => cluster.kubectl(["create", "-f", "-"], JSON.stringify({ apiVersion: "v1", ...object }));
  await create({ kind: "Node", metadata: { name: "node-1", labels: { "kubernetes.io/os": "linux" } } });
  await create({ kind: "Namespace", metadata: { name: "shop" } });
  async function deploy(name) {
    await cluster.kubectl(["-n", "shop", "create", "deployment", name, "--image=localhost/none"]);
    return cluster.schedule("shop", `app=${name}`, "node-1");
  }
  function logOf({ metadata: { namespace, name, uid } }) {
    const log = new PodContainer(node.path("var/log/pods"), { namespace, pod: name, uid });
    onTestFinished(() => log.stop());
    return log;
  }
  async function startAgent() {
    const pod = await cluster.schedule("kube-system", "app.kubernetes.io/component=agent", "node-1");
    const [{ image, ports }] = pod.spec.containers;
    expect(image).toBe(images.amd64.name);
    logOf(pod).log("the agent's own output");
    const options = await containerOfPod(cluster, node, pod);
    const agent = startContainer(images.amd64, options);
    await until(() => isWell(ports[0].containerPort)).catch(() => expect.unreachable(agent.stderr));
    return { ...agent, pod, options };
  }

  const web = logOf(await deploy("web"));
  for (const line of linesOf(0, 100)) web.log(line);
  const keys = { AWS_ACCESS_KEY_ID: "node", AWS_SECRET_ACCESS_KEY: "test", AWS_REGION: "us-east-1" };
  const variables = Object.entries({ ...keys, AWS_ENDPOINT_URL: s3.endpoint });
  checkout.write("host.env", variables.map((pair) => `${pair.join("=")}\n`).join(""));
  await runFromGuide("create secret");
  // With no kubelet to call a pod ready, --wait would never end.
  await runFromGuide("helm install", { edit: (command) => command.replace("--wait", `--set probePort=${probePort}`) });
  const first = await startAgent();

  const job = logOf(await deploy("late"));
  for (const line of linesOf(100, 50)) job.log(line);
  const doctor = await startContainer(images.amd64, { ...first.options, args: ["doctor"] }).done;
  expect(doctor).toMatchObject({ status: 0, stdout: expect.stringContaining("has 3 pods on the node node-1") });
  job.deletePod();
  await web.rotate();
  for (const line of linesOf(150, 50)) web.log(line);
  expect(await first.stop()).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/warning|error/) });

  expect(new Set(s3.requests.map(({ accessKey }) => accessKey))).toEqual(new Set(["node"]));
  const counts = await runFromGuide("by k8s.namespace", { env: reader.env });
  expect(counts).toMatch(/^shop +web +150$/m);
  expect(counts).toMatch(/^shop +late +50$/m);
  expect((await records()).find(({ k8s }) => k8s.pod === web.pod).k8s.labels).toEqual({
    app: "web",
    "pod-template-hash": expect.any(String),
  });

  // These lines come while no agent runs.
  for (const line of linesOf(200, 50)) web.log(`${line} Authorization: Bearer abcdefghijklmnopqrstuvwxyz`);
  checkout.write("values.yaml", BLOCKS.find(({ language }) => language === "yml").code);
  await runFromGuide("helm upgrade");
  const oldPod = ["-n", "kube-system", "pod", first.pod.metadata.name];
  await until(async () => (await cluster.get(...oldPod)).metadata.deletionTimestamp);
  await cluster.kubectl(["delete", "--force", ...oldPod]);
  const second = await startAgent();
  await until(async () => (await reader.cordwood("search", "line-249")).status === 0);
  expect(await second.stop()).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/warning|error/) });
  const archived = (await records()).map(({ log }) => log);
  expectEachOnce(archived.join("\n"), 250);
  expect(archived).toHaveLength(250);
  expect(archived.join("\n")).not.toContain("abcdefghijklmnopqrstuvwxyz");

  await cluster.kubectl(["-n", "kube-system", "create", "job", "now", "--from=cronjob/cordwood-maintain"]);
  const pod = await cluster.schedule("kube-system", "job-name=now", "node-1");
  const maintainer = await containerOfPod(cluster, node, pod);
  expect(maintainer).toMatchObject({ uid: 65534, env: expect.not.objectContaining({ AWS_ACCESS_KEY_ID: "node" }) });
  // EKS's webhook adds these to the pods of an account that has the annotation.
  const { annotations } = (await cluster.get("serviceaccount", "-n", "kube-system", pod.spec.serviceAccountName))
    .metadata;
  maintainer.mounts.push({ source: node.write("token", "a-token"), target: "/var/run/secrets/eks/token" });
  Object.assign(maintainer.env, {
    AWS_ROLE_ARN: annotations["eks.amazonaws.com/role-arn"],
    AWS_WEB_IDENTITY_TOKEN_FILE: "/var/run/secrets/eks/token",
    AWS_REGION: "us-east-1",
    AWS_ENDPOINT_URL: s3.endpoint,
    AWS_ENDPOINT_URL_STS: await tokenService("a-token"),
  });
  expect(await startContainer(images.amd64, maintainer).done).toMatchObject({ status: 0 });
  const indexed = s3.requests.filter(({ method, key }) => method === "PUT" && key.startsWith("index/"));
  expect(new Set(indexed.map(({ accessKey }) => accessKey))).toEqual(new Set(["role"]));

  const rightsOf = async (account) =>
    (await cluster.kubectl(["auth", "can-i", "--list", `--as=system:serviceaccount:kube-system:${account}`]))
      .split("\n")
      .map((row) => row.replace(/ +/g, " "));
  const everyones = await rightsOf("default");
  expect((await rightsOf("cordwood")).filter((row) => !everyones.includes(row))).toEqual(["pods [] [] [list watch]"]);
  expect(await rightsOf("cordwood-maintain")).toEqual(everyones);
  expect(first.options.mounts.filter(({ isReadOnly }) => !isReadOnly).map(({ target }) => target)).toEqual([
    "/var/lib/cordwood",
    "/tmp",
  ]);
});

test("the guide's console answers its probe and a token, and refuses a stranger", async () => {
  const [{ s3, reader }, node, [port, issuerPort]] = [await bucket(), sandbox(), await freePorts(2)];
  await reader.ok("import", reader.write("shop.log", numbered(0, 3)));
  const keys = { AWS_ACCESS_KEY_ID: "console", AWS_SECRET_ACCESS_KEY: "test", AWS_REGION: "us-east-1" };
  const variables = Object.entries({ ...keys, AWS_ENDPOINT_URL: s3.endpoint, OIDC_CLIENT_SECRET: "secret" });
  const literals = variables.map((pair) => `--from-literal=${pair.join("=")}`);
  await cluster.kubectl(["-n", "kube-system", "create", "secret", "generic", "cordwood-console", ...literals]);
  const values = parse(BLOCKS.find(({ code }) => code.startsWith("console:")).code);
  values.console.settings.oidc.issuer = `http://127.0.0.1:${issuerPort}`;
  values.console.settings.tokens = teamSettings({ platform: ["*"] }).tokens;
  checkout.write("values.yaml", JSON.stringify(values));
  await runFromGuide("helm upgrade");
  const pod = await cluster.schedule("kube-system", "app.kubernetes.io/component=console", "node-1");
  const options = await containerOfPod(cluster, node, pod);
  const [{ ports, readinessProbe }] = pod.spec.containers;
  expect(options.uid).toBe(65534);
  // The container shares this machine's loopback, where the usual port may be taken.
  const args = options.args.map((arg) => arg.replace(`:${ports[0].containerPort}`, `:${port}`));
  const server = startContainer(images.amd64, { ...options, args });
  const origin = `http://127.0.0.1:${port}`;
  await until(async () => (await fetch(origin + readinessProbe.httpGet.path)).ok).catch(() =>
    expect.unreachable(server.stderr),
  );
  const ask = (token) =>
    Object.assign(new Console(), { origin, token }).post(
      "query",
      { query: "", limit: 9 },
      { host: "logs.example.com" },
    );
  expect((await ask("token-of-platform")).body).toContain("line-2 ");
  expect((await ask("wrong")).status).toBe(401);
  expect(await server.stop()).toMatchObject({ status: 0, stdout: expect.stringContaining('"event":"asked"') });
  expect(s3.requests.at(-1).accessKey).toBe("console");
});

test("as a sidecar, the image rotates and ships a program's log file when it is stopped", async () => {
  const box = sandbox();
  const [, words] = /^ +args: \[(.*)\]$/m.exec(readPage("docs/guides/kubernetes.md"));
  box.write("config/app.conf", "/logs/*.log {\ndaily\ncopytruncate\n}\n");
  box.write("logs/app.log", numbered(0, 100));
  const mounts = ["config", "logs", "data", "archive"].map((name) => {
    fs.mkdirSync(box.path(name), { recursive: true });
    return { source: box.path(name), target: `/${name}` };
  });
  const env = { CORDWOOD_ARCHIVE: "/archive", CORDWOOD_HOST: "web-1" };
  const sidecar = startContainer(images.amd64, { args: words.split(", "), env, mounts });
  await until(() => fs.existsSync(box.path("data/status")));
  expect(await sidecar.stop()).toMatchObject({ status: 0 });
  expectEachOnce(box.archived().join(""), 100);
  expect(box.read("logs/app.log")).toBe("");
});

test("the Compose file's service archives the containers of a Docker host, and passes its health check", async () => {
  const [{ s3, reader, records }, host, [port]] = [await bucket(), sandbox(), await freePorts(1)];
  await runFromGuide(">.env", { edit: (command) => `cd deploy/docker && ${command}` });
  const env = { HOME: host.dir, DOCKER_HOST: `unix://${host.path("no-engine")}` };
  const options = { cwd: checkout.path("deploy/docker"), env };
  const json = await must(containerTool("docker-compose"), ["config", "--no-env-resolution", "--format=json"], options);
  const service = JSON.parse(json.replaceAll("127.0.0.1:8080", `127.0.0.1:${port}`)).services.agent;
  expect(service.image).toBe(images.amd64.name.replace(registry.address, "localhost"));

  const db = new DockerContainer(host.path("var/lib/docker/containers"), { name: "db" });
  const mounts = [...service.volumes, ...service.tmpfs.map((target) => ({ source: target, target }))].map(
    ({ source, target, read_only }) => {
      if (source.startsWith(checkout.dir)) return { source, target, isReadOnly: read_only };
      fs.mkdirSync(host.path(source), { recursive: true });
      return { source: host.path(source), target, isReadOnly: read_only };
    },
  );
  const keys = { AWS_ACCESS_KEY_ID: "host", AWS_SECRET_ACCESS_KEY: "test", AWS_ENDPOINT_URL: s3.endpoint };
  const [, program, ...args] = service.healthcheck.test;
  const checker = { ...images.amd64, config: { ...images.amd64.config, Entrypoint: [program] } };
  const isHealthy = async () => (await startContainer(checker, { args }).done).status === 0;
  expect(await isHealthy()).toBe(false);
  const agent = startContainer(images.amd64, {
    args: service.command,
    env: { ...service.environment, ...keys },
    mounts,
  });
  await until(isHealthy);
  for (const line of linesOf(0, 50)) db.log(line);
  db.rotate();
  for (const line of linesOf(50, 50)) db.log(line);
  expect(await agent.stop()).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/warning|error/) });

  expectEachOnce((await records()).map(({ log }) => log).join("\n"), 100);
  expect(await runFromGuide("by docker.name", { env: reader.env })).toMatch(/^db +100$/m);
});
