/** What Helm makes of the chart's values, with no cluster. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { parseSettings } from "../../../core/settings/load.ts";
import packageJson from "../../../package.json" with { type: "json" };
import { containerTool } from "../../support/outside-tools.ts";
import { execute, ROOT, sandbox } from "../../support/sandbox.ts";

const REQUIRED = { archive: "s3://acme-logs", image: { repository: "localhost/cordwood" } };

const TEAM = {
  url: "https://logs.example.com:8443",
  oidc: { issuer: "https://login.example.com", client_id: "cordwood", client_secret: `\${SECRET}` },
  access: [{ groups: ["ops"], streams: ["*"] }],
};
const consoleWith = (settings, more) => ({ console: { enabled: true, settings: { ...TEAM, ...settings }, ...more } });

function helm(command, values) {
  const box = sandbox();
  const file = box.write("values.json", JSON.stringify({ ...REQUIRED, ...values }));
  const env = { HOME: box.dir, KUBECONFIG: box.write("kubeconfig", "") };
  return execute(containerTool("helm"), [...command, join(ROOT, "deploy/chart"), "--values", file], { env });
}

/** The chart's objects, by kind. */
async function render(values, release = "cordwood") {
  const { status, stdout, stderr } = await helm(["template", release], values);
  expect(status, stderr).toBe(0);
  return Object.fromEntries(parseAllDocuments(stdout).map((each) => [each.get("kind"), each.toJS()]));
}

test("the chart passes Helm's linter, and has this version", async () => {
  expect(
    await helm(["lint", "--strict"], {
      maintain: { enabled: true },
      ...consoleWith({}, { ingress: { enabled: true } }),
    }),
  ).toMatchObject({ status: 0 });
  const { DaemonSet, CronJob, Deployment } = await render({});
  expect(DaemonSet.spec.template.spec.containers[0].image).toBe(`localhost/cordwood:${packageJson.version}`);
  expect([CronJob, Deployment]).toEqual([undefined, undefined]);
});

test.each([
  [{ archive: "" }, "No archive is given"],
  [{ archive: "/srv/logs" }, "would be a folder inside the pod"],
  [{ image: {} }, "No image is given"],
  [{ settings: { host: "web1" } }, "Remove settings.host"],
  [{ settings: { data_dir: "/data" } }, "Remove settings.data_dir"],
  [{ settings: { sources: { kubernetes: false } } }, "no pod's lines would be archived"],
  [{ credentials: { secret: "keys" } }, "'secret' not allowed"],
  [{ maintain: { enabled: true, credentials: null } }, "missing property 'credentials'"],
  [{ terminationGracePeriodSeconds: 10 }, "terminationGracePeriodSeconds"],
  [{ console: { enabled: true } }, "The console needs url, oidc and access"],
  [{ ...consoleWith(), settings: { console: TEAM } }, "Move settings.console"],
  [consoleWith({ oidc: { ...TEAM.oidc, client_secret: "plain" } }), "would go into a ConfigMap"],
  [consoleWith({ oidc: { ...TEAM.oidc, client_secret: { value: "plain" } } }), "would go into a ConfigMap"],
  [consoleWith({ url: "logs" }, { ingress: { enabled: true } }), "The Ingress needs a host"],
])("the chart refuses %j", async (values, message) => {
  expect(await helm(["template", "cordwood"], values)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
});

test.each([
  [true, "/var/log/pods"],
  [{ directory: "/mnt/pods" }, "/mnt/pods"],
])("with sources.kubernetes %j, the node's %s is mounted", async (kubernetes, path) => {
  const { DaemonSet } = await render({ settings: { sources: { kubernetes } } });
  const { containers, volumes } = DaemonSet.spec.template.spec;
  expect(volumes).toContainEqual({ name: "pod-logs", hostPath: { path, type: "Directory" } });
  expect(containers[0].volumeMounts).toContainEqual({ name: "pod-logs", mountPath: path, readOnly: true });
});

test("large numbers, and a directory on a volume, reach the settings unchanged", async () => {
  const { ConfigMap } = await render({
    archive: "/srv/logs/prod",
    extraVolumes: [{ name: "nfs", nfs: { server: "nfs.example.com", path: "/logs" } }],
    extraVolumeMounts: [{ name: "nfs", mountPath: "/srv/logs" }],
    settings: { spool: { max_size: 5_000_000_000 } },
  });
  expect(parseSettings(ConfigMap.data["cordwood.yaml"], "cordwood.yaml")).toMatchObject({
    archive: "/srv/logs/prod",
    spool: { max_size: 5_000_000_000 },
  });
});

test("the longest name of a release gives a CronJob's name that Kubernetes allows", async () => {
  const { CronJob } = await render({ maintain: { enabled: true } }, "a".repeat(53));
  expect(CronJob.metadata.name.length).toBeLessThanOrEqual(52);
});

test("the console has its own account and secrets, and a change of its settings restarts no agent", async () => {
  const own = { credentials: { secretName: "reader" }, allowChanges: true, ingress: { enabled: true } };
  const before = await render({ credentials: { secretName: "agents" }, ...consoleWith({}, own) });
  const fromFile = { oidc: { ...TEAM.oidc, client_secret: { file: "/run/secret" } } };
  const after = await render({ credentials: { secretName: "agents" }, ...consoleWith(fromFile) });
  expect(before.Deployment.spec.template.spec).toMatchObject({
    serviceAccountName: "cordwood-console",
    automountServiceAccountToken: false,
    containers: [{ args: expect.arrayContaining(["--allow-changes"]), envFrom: [{ secretRef: { name: "reader" } }] }],
  });
  expect(before.Ingress.spec).toMatchObject({
    tls: [{ hosts: ["logs.example.com"] }],
    rules: [{ host: "logs.example.com" }],
  });
  expect(before.Service.spec.selector).toEqual(before.Deployment.spec.template.metadata.labels);
  expect([after.Ingress, after.DaemonSet]).toEqual([undefined, before.DaemonSet]);
  expect(after.Deployment.spec.template.metadata).not.toEqual(before.Deployment.spec.template.metadata);
});

test("a private key is mounted only where its Secret is named", async () => {
  const { DaemonSet, CronJob, Deployment } = await render({
    maintain: { enabled: true, identitySecret: "a" },
    ...consoleWith({}, { identitySecret: "b" }),
  });
  for (const [{ spec }, secretName] of [
    [CronJob.spec.jobTemplate.spec.template, "a"],
    [Deployment.spec.template, "b"],
  ]) {
    expect(spec.volumes).toContainEqual({ name: "identity", secret: { secretName } });
    expect(spec.containers[0].volumeMounts).toContainEqual({
      name: "identity",
      mountPath: "/run/identity",
      readOnly: true,
    });
    expect(spec.containers[0].env).toContainEqual({ name: "CORDWOOD_IDENTITY", value: "/run/identity/key.txt" });
  }
  expect(JSON.stringify(DaemonSet)).not.toMatch(/identity/i);
});
