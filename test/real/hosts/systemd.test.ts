/** The .deb, unpacked on a host of its own that a real systemd runs. The tests follow one another on that host. */
import fs from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { variablesIn } from "../../../agent/system/environment-file.ts";
import { expectEachOnce, numbered, until } from "../../support/hosts.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { buildPackage, Machine, must } from "../../support/systemd.ts";
import { teamSettings } from "../../support/team.ts";

const box = new Sandbox();
const machine = new Machine(box.path("host"));
const sh = (script, input) => machine.sh(script, input);
const archived = (stream) => sh(`find /var/lib/cordwood -path '*/archives/${stream}/*.gz' -exec zcat {} +`);
const activeOf = (units) => sh(`for unit in ${units}; do ! systemctl -q is-active $unit || echo $unit; done`);
const CONFIG = `/var/log/app.log {
  size 1k
  rotate 2
  compress
  create
  missingok
  postrotate
    systemctl kill --signal=HUP app.service && setpriv --reuid=nobody id -un > /run/postrotated
  endscript
}`;

beforeAll(async () => {
  const deb = await buildPackage("deb", box.dir);
  await must("dpkg-deb", ["-x", deb, box.path("host")]);
  await must("dpkg-deb", ["-e", deb, box.path("host/control")]);
  box.write("host/etc/groff/man.local", "");
  box.write("host/etc/logrotate.conf", CONFIG);
  const units = "host/etc/systemd/system";
  box.write(`${units}/app.service`, `[Service]\nExecStart=/bin/sh -c 'trap : HUP; while :; do sleep 1; done'`);
  box.write(`${units}/logrotate.timer.d/never.conf`, "[Timer]\nOnCalendar=\nOnCalendar=2199-01-01");
  box.write(`${units}/cordwood.timer.d/soon.conf`, "[Timer]\nOnActiveSec=1s\nRandomizedDelaySec=0");
  box.write(`${units}/down.target`, "[Unit]\nDefaultDependencies=no\nRequires=shutdown.target\nAfter=shutdown.target");
  fs.mkdirSync(box.path(units, "timers.target.wants"));
  fs.symlinkSync("/lib/systemd/system/logrotate.timer", box.path(units, "timers.target.wants/logrotate.timer"));
  await machine.boot();
  await sh("systemctl start app.service");
});

afterAll(async () => {
  await machine.stop();
  box.remove();
});

test("the units verify, the manual and completion work, and the package alone changes nothing", async () => {
  expect(await sh("command -v node || echo none")).toBe("none\n");
  expect(await sh("systemd-analyze verify --recursive-errors=no /usr/lib/systemd/system/cordwood* 2>&1")).toBe("");
  expect(await sh("zcat /usr/share/man/man8/cordwood.8.gz | groff -man -Tascii -ww -P-cbou 2>&1")).toMatch(
    /^CORDWOOD.*--dry-run/s,
  );
  const complete = `. /usr/share/bash-completion/completions/cordwood
    at() { COMP_WORDS=(cordwood "$@"); COMP_CWORD=$#; _cordwood; echo "\${COMPREPLY[*]}"; }; at doc; at hold re; at install --un`;
  expect(await sh("bash", complete)).toBe("doctor\nrelease\n--uninstall\n");
  await sh("/control/postinst configure; test ! -e /etc/cordwood");
  expect(await activeOf("cordwood.timer cordwood-console.service logrotate.timer")).toBe("logrotate.timer\n");
});

test("an environment file gives Cordwood the values that it gives systemd", async () => {
  const lines = [
    " V1 = a b  \r",
    "# V2=no",
    "V3=a # b",
    "V4='a \\ $B' c",
    'V5="a \\" \\n\nb"',
    "V6=a\\\nb\\ c",
    'V7=it\'s="x"',
    "V8=",
  ];
  const text = `${lines.join("\n")}\n`;
  await sh("cat > /run/variables", text);
  const unit =
    "[Service]\nType=oneshot\nEnvironmentFile=/run/variables\nExecStart=/usr/bin/env -0\nStandardOutput=file:/run/seen";
  const seen = await sh("cat > /run/systemd/system/env.service; systemctl start env.service; cat /run/seen", unit);
  const ours = Object.entries(variablesIn(Buffer.from(text))).map((pair) => pair.join("="));
  expect(ours).toEqual(seen.split("\0").filter((variable) => /^V\d/.test(variable)));
});

test("after install, the timer rotates and archives a log, and the journal", async () => {
  await sh(
    "cat > /var/log/app.log; mkdir /etc/cordwood; echo 'sources: { journal: true }' > /etc/cordwood/cordwood.yaml",
    numbered(0, 100),
  );
  await sh("cordwood install --shutdown; test ! -e /etc/systemd/system/cordwood.service");
  expect(await activeOf("cordwood.timer logrotate.timer")).toBe("cordwood.timer\n");
  await until(
    async () =>
      (await archived("app")) !== "" && (await sh("systemctl show -P ActiveState cordwood.service")) === "inactive\n",
  );
  expectEachOnce(await sh("cordwood cat --stream app"), 100);
  expect(await sh("cat /run/postrotated; systemctl show -P Result cordwood.service")).toBe("nobody\nsuccess\n");
  expect(await archived("journal")).toContain("Started app.service");
  expect(await sh("cordwood doctor")).toMatch(/^ok +schedule/m);
});

test("the watch unit becomes ready, rotates, and reloads", async () => {
  await sh("cordwood install --watch --shutdown");
  expect(await activeOf("cordwood.timer cordwood-watch.service")).toBe("cordwood-watch.service\n");
  await sh("cat >> /var/log/app.log; systemctl reload cordwood-watch.service", numbered(100, 100));
  await until(async () => (await archived("app")).includes("line-199 "));
  await until(async () => (await sh("journalctl -u cordwood-watch.service")).includes("Reloaded the settings"));
});

test("the console's unit serves a team with no privilege, and an upgrade restarts it", async () => {
  const team = teamSettings({ ann: ["*"] });
  const settings = { archive: "/srv/logs", console: { ...team, oidc: { ...team.oidc, client_secret: `\${SECRET}` } } };
  await sh("cat > /etc/cordwood/console.yaml", JSON.stringify(settings));
  await sh(`install -d -m 2750 -g adm /srv/logs; echo 'seen by the team' > /run/old.log
    cordwood import --settings /etc/cordwood/console.yaml /run/old.log
    cd /etc/systemd/system; mkdir cordwood-console.service.d
    printf '[Service]\\nSupplementaryGroups=adm\\n' > cordwood-console.service.d/group.conf`);
  const variables = "SECRET=s\nLISTEN=127.0.0.1:7421\nOPTIONS=--settings /etc/cordwood/console.yaml\n";
  await sh("umask 77; cat > /etc/cordwood/console.environment; systemctl enable --now cordwood-console", variables);
  const query = `curl -sf http://127.0.0.1:7421/api/query -H 'Host: logs.example.test' -H 'Authorization: Bearer token-of-ann' --json '{"query":"team","limit":9}'`;
  const journal = () => sh("journalctl -o cat -u cordwood-console");
  await until(async () => (await sh(query)).includes("seen by the team")).catch(async () =>
    expect.unreachable(await journal()),
  );
  await until(async () => /"event":"asked","user":"[^"]*ann/.test(await journal()));
  const pid = () => sh("systemctl show -P MainPID cordwood-console");
  const first = await pid();
  expect(await sh(`cat /proc/${first.trim()}/status`)).toMatch(/^Uid:\t[1-9].*^CapBnd:\t0+$.*^NoNewPrivs:\t1/ms);
  await sh("/control/postinst configure; systemctl -q is-active cordwood-console");
  expect(await pid()).not.toBe(first);
});

test("removing the package hands the host back, and keeps the spool", async () => {
  await sh(
    "echo 'one line' >> /var/log/app.log; echo kept > /var/lib/cordwood/spool/ready/.kept; /control/prerm remove",
  );
  expect(
    await activeOf("cordwood-watch.service cordwood-shutdown.service cordwood-console.service logrotate.timer"),
  ).toBe("logrotate.timer\n");
  expect(await sh("cat /var/log/app.log /var/lib/cordwood/spool/ready/.kept")).toBe("one line\nkept\n");
  expect(await sh("ls /control; find /etc/systemd -type l -name 'cordwood*'")).toBe(
    "control\nmd5sums\npostinst\nprerm\n",
  );
});

test("at shutdown, a log that is not due is archived", async () => {
  await sh("cordwood install --shutdown; cat >> /var/log/app.log", numbered(200, 2));
  await sh("systemctl start --no-block --job-mode=replace-irreversibly down.target");
  await until(async () => (await archived("app")).includes("line-201 "));
  expectEachOnce(await archived("app"), 202);
});
