import { describe, expect, test } from "vitest";
import { entriesOf } from "../../../../core/lines/formats/entries.ts";
import { fieldsOf, formatOf } from "../../../../core/lines/formats/fields-of.ts";
import { levelOf } from "../../../../core/lines/formats/level-of.ts";

const PG = "2026-03-01 10:00:00 UTC";
const ID = "0b9e4a52-7c1d-4e0f-9a36-5d2f8c714b60";
const ip = "192.0.2.9";
const from = (program, text) => `Mar  1 10:00:00 web1 ${program}[577]: ${text}`;

/** By format: lines, each with some of its fields. `_level` is its level. */
const LINES = {
  exim: [
    [
      `2026-03-01 10:00:00 1vKq2a-000Xb4-7Q <= ann@example.com H=mx.example.com (mx) [${ip}] P=esmtps S=2210`,
      { queue_id: "1vKq2a-000Xb4-7Q", sender: "ann@example.com", ip, bytes: 2210 },
    ],
    [from("exim", "1vKq2a-00000000Xb4-07Qc ** bob@example.net R=dns"), { flag: "**", recipient: "bob@example.net" }],
    [
      `2026-03-01 10:00:00 login authenticator failed for (helo) [${ip}]: 535 Incorrect data (set_id=ann)`,
      { ip, user: "ann", action: "failed" },
    ],
  ],
  dovecot: [
    [
      from("dovecot", `imap-login: Login: user=<ann>, method=PLAIN, rip=${ip}`),
      { logger: "imap-login", user: "ann", ip },
    ],
    [
      from("dovecot", `auth-worker(9): conn (pid=8,uid=109): sql(ann,${ip}): unknown user`),
      { user: "ann", ip, uid: 109 },
    ],
    [from("dovecot", "imap(ann)<9><Zx1>: Logged out in=5 out=7"), { logger: "imap", user: "ann", out: 7 }],
  ],
  bind: [
    [
      from("named", `client @0x7f ${ip}#501 (example.com): view lan: query: example.com IN MX + (192.0.2.1)`),
      { ip, domain: "example.com", query_type: "MX", view: "lan" },
    ],
  ],
  coredns: [
    [
      '[INFO] [::1]:501 - 7 "A IN cart.shop. udp 41 false 512" NOERROR qr,aa 90 0.0015s',
      { ip: "::1", domain: "cart.shop.", rcode: "NOERROR", duration_ms: 1.5, _level: "info" },
    ],
  ],
  dnsmasq: [[from("dnsmasq", `query[AAAA] example.com from ${ip}`), { ip, domain: "example.com", query_type: "AAAA" }]],
  celery: [
    [
      `[2026-03-01 10:00:00,123: INFO/Beat] Task shop.bill[${ID}] succeeded in 0.25s: None`,
      { thread: "Beat", task: "shop.bill", task_id: ID, event: "succeeded", duration_ms: 250, _level: "info" },
    ],
  ],
  pgbouncer: [
    [
      `${PG} [7] LOG C-0x5d: shop/ann@${ip}:501 closing because: query timeout (age=3s)`,
      { database: "shop", user: "ann", ip, reason: "query timeout" },
    ],
    [`${PG} [7] LOG S-0x5d: shop/ann@${ip}:5432 new connection to server`, { ip: undefined, upstream: `${ip}:5432` }],
  ],
  postgres: [
    [
      `${PG} [7] ann@shop LOG:  duration: 15.5 ms  statement: UPDATE a SET user='bob'`,
      {
        pid: 7,
        user: "ann",
        database: "shop",
        duration_ms: 15.5,
        statement: "UPDATE a SET user='bob'",
        _level: "info",
      },
    ],
    [
      `${PG}:${ip}(501):ann@shop:[7]:ERROR:  42P01: no table`,
      {
        ip,
        port: 501,
        user: "ann",
        database: "shop",
        pid: 7,
        sql_state_code: "42P01",
        message: "no table",
        _level: "error",
      },
    ],
    [
      `${PG}::@:[7]:LOG:  checkpoint complete; write=0.2 s`,
      { ip: undefined, user: undefined, write: 0.2, _level: "info" },
    ],
    [
      `${PG} [7]: [2-1] user=ann,db=shop,app=my tool,client=::1 LOG:  execute S_1: TABLE a`,
      { user: "ann", database: "shop", application_name: "my tool", ip: "::1", statement: "TABLE a", _level: "info" },
    ],
    [`${PG} [7]: user=,db=,app=,client= WARNING:  slow`, { user: undefined, database: undefined, _level: "warn" }],
    [
      `${PG} [7-1] [unknown]@[unknown] LOG:  connection received: host=${ip} port=501`,
      { user: undefined, ip, port: 501 },
    ],
    [`< ${PG} >FATAL:  password authentication failed for user "ann"`, { user: "ann", _level: "fatal" }],
    [from("postgres", "[3-1] ann@shop STATEMENT:  TABLE a"), { user: "ann", statement: "TABLE a", _level: undefined }],
  ],
  "postgres-csv": [
    [
      `${PG},"ann","shop",7,"${ip}:501",69a4.7,3,"SELECT",${PG},3/7,0,LOG,00000,"duration: 2 ms  statement: TABLE ""a"",`,
      { user: "ann", ip, duration_ms: 2, statement: 'TABLE "a",', _level: "info" },
    ],
  ],
  mysql: [
    [
      "2026-03-01T10:00:00.123456Z 8 [System] [MY-010931] [Server] ready",
      { thread: 8, err_code: "MY-010931", subsystem: "Server", message: "ready", _level: "info" },
    ],
    [
      `2026-03-01  9:00:00 8 [Warning] Aborted connection 8 to db: 'shop' user: 'ann' host: '${ip}' (Got timeout)`,
      { database: "shop", user: "ann", ip, reason: "Got timeout", _level: "warn" },
    ],
  ],
  "mysql-general": [["\t\t    8 Query\tCOMMIT", { thread: 8, command: "Query", statement: "COMMIT" }]],
  "mysql-slow": [
    [`# User@Host: ann[ann] @  [${ip}]  Id: 8`, { user: "ann", ip, thread: 8 }],
    ["# Schema:   Last_errno: 0  Killed: 0", { database: undefined, Last_errno: 0 }],
    ["# Query_time: 1.005000  Lock_time: 0.1 Rows_examined: 9", { duration_ms: 1005, Rows_examined: 9 }],
    [
      "# Time: 260301 10:00:00\n# Query_time: 2\nuse shop;\nSET timestamp=1772359200;\nSELECT\n1;",
      { duration_ms: 2000, database: "shop", statement: "SELECT\n1;" },
    ],
  ],
  sql: [["select sleep(2);", { statement: "select sleep(2);" }]],
  redis: [
    ["7:S 01 Mar 2026 10:00:00.123 # Link is down", { pid: 7, role: "S", message: "Link is down", _level: "warn" }],
    [`[7] 01 Mar 10:00:00 - Accepted ${ip}:501`, { pid: 7, ip, port: 501, _level: "debug" }],
    [`7:X 01 Mar 10:00:00.123 # +sdown master carts ${ip} 6379`, { event: "+sdown", master: "carts", ip }],
  ],
  sshd: [
    [
      from("sshd-session", "Accepted publickey for ann from 2001:db8::9 port 501 ssh2: RSA SHA256:a"),
      { event: "Accepted", auth_method: "publickey", user: "ann", ip: "2001:db8::9", port: 501, key_type: "RSA" },
    ],
    [
      from("sshd", `message repeated 2 times: [ Failed password for root from ${ip} port 501 ssh2]`),
      { event: "Failed", user: "root", ip },
    ],
    [from("sshd", `Invalid user ann from ${ip}`), { user: "ann", ip, message: `Invalid user ann from ${ip}` }],
    [from("sshd", `error: PAM: Authentication failure for ann from ${ip}`), { user: "ann", ip, _level: "error" }],
    [`Connection reset by ${ip} port 501 [preauth]`, { event: "Connection reset", ip, user: undefined }],
    [from("sshd", "Server listening on 0.0.0.0 port 22."), { ip: undefined }],
  ],
  pam: [
    [
      `pam_unix(sshd:auth): authentication failure; uid=0 ruser= rhost=${ip}  user=root`,
      { pam_service: "sshd", event: "authentication failure", ip, user: "root" },
    ],
    ["pam_unix(su:session): session opened for user root(uid=0) by ann(uid=1000)", { user: "root", by: "ann" }],
  ],
  sudo: [
    [
      from("sudo", "  ann : user NOT in sudoers ; TTY=pts/0 ; PWD=/a b ; USER=root ; COMMAND=/bin/ls -l"),
      { user: "ann", reason: "user NOT in sudoers", runas_user: "root", command: "/bin/ls -l", COMMAND: "/bin/ls" },
    ],
  ],
  cron: [[from("CRON", "(root) CMD ( cd / && (backup))"), { user: "root", event: "CMD", command: "cd / && (backup)" }]],
  auditd: [
    [
      `type=USER_AUTH msg=audit(1772359200.101:71): msg='acct="ann" addr=${ip} res=failed'\x1dUID="root"`,
      { type: "USER_AUTH", serial: 71, user: "ann", ip, res: "failed", UID: "root" },
    ],
    [
      "node=a type=AVC msg=audit(1772359200.101:72): avc:  denied  { read } for addr=?",
      { avc: "denied", permission: "read", ip: undefined },
    ],
  ],
  iptables: [
    [
      from("kernel", `[  8.1] [UFW BLOCK]IN=eth0 OUT= SRC=${ip} DST=192.0.2.1 PROTO=TCP SPT=501 DPT=23`),
      { prefix: "UFW BLOCK", action: "BLOCK", IN: "eth0", ip, port: 23, protocol: "TCP" },
    ],
  ],
  fail2ban: [
    [
      `2026-03-01 10:00:00,123 fail2ban.actions: WARNING [ssh] Unban ${ip}`,
      { jail: "ssh", action: "Unban", ip, _level: "warn" },
    ],
  ],
  postfix: [
    [
      from("postfix/smtp", `4F2A81C0D3: to=<a@example.com>, relay=mx[${ip}]:25, delay=1.2, status=sent (250 Ok)`),
      {
        queue_id: "4F2A81C0D3",
        to: "<a@example.com>",
        recipient: "a@example.com",
        relay_ip: ip,
        duration_ms: 1200,
        status: "sent",
        reply: "250 Ok",
      },
    ],
    [
      from("postfix/smtpd", `NOQUEUE: reject: RCPT from unknown[${ip}]: 554 No; from=<b@example.org>`),
      { queue_id: undefined, action: "reject", ip, reply_code: 554, sender: "b@example.org" },
    ],
  ],
  klog: [
    [
      'E0301 10:00:00.123456   7 pod.go:10] "Sync failed" pod="a"',
      { pid: 7, logger: "pod.go", message: "Sync failed", pod: "a" },
    ],
    ['I0301 10:00:00.123456   7 pod.go:10] "a" was deleted', { message: '"a" was deleted' }],
  ],
  monolog: [
    [
      '[2026-03-01 10:00:00] app.ERROR: Payment failed {"user":"ann"} []',
      { logger: "app", message: "Payment failed", user: "ann" },
    ],
    ["[2026-03-01 10:00:00] app.INFO: Paid [] []", { message: "Paid" }],
  ],
  rails: [
    [
      `[${ID}] Started GET "/orders/41?a=1" for ${ip} at ${PG}`,
      { request_id: ID, method: "GET", route: "/orders/41", ip },
    ],
    ["Processing by Admin::OrdersController#show as JSON", { controller: "Admin::OrdersController", action: "show" }],
  ],
  ruby: [
    [
      `I, [2026-03-01T10:00:00.1 #7]  INFO -- : [${ID}] Completed 404 Not Found in 9ms (Views: 1.5ms | ActiveRecord: 2.5ms)`,
      { pid: 7, logger: undefined, request_id: ID, status: 404, duration_ms: 9, view_ms: 1.5, db_ms: 2.5 },
    ],
  ],
  python: [
    ["ERROR:shop.cart:failed: no stock", { logger: "shop.cart", message: "failed: no stock" }],
    ["2026-03-01 10:00:00,123 - Cart service - INFO - Done - 3", { logger: "Cart service", message: "Done - 3" }],
  ],
};

describe.each(Object.entries(LINES))("%s", (format, lines) => {
  test.each(lines)("%j", (line, expected) => {
    const values = Object.keys(expected).map((name) => [
      name,
      name === "_level" ? levelOf(line) : fieldsOf(line).get(name),
    ]);
    expect(Object.fromEntries(values)).toEqual(expected);
    expect(formatOf(line).split("/").at(-1)).toBe(format);
  });
});

test.each([
  `${PG} ERROR shop.Orders - query failed: ERROR:  no table`,
  "WARNING:  padded by another program",
  "Select a server from the list",
  "DELETE /orders/41 204",
  "Invalid user input",
  "Completed 300 jobs",
  "# Note: a comment",
])("no program's row claims %j", (line) => {
  expect(formatOf(line)).toBeOneOf(["text", "general"]);
});

test.each(["x from 1.2.3.4", "x from 1.2.3.4 port 22 ssh2", "1.2.3.4 port 22", "ip=1.2.3.4", "invalid user x"])(
  "the text %j from a client of sshd does not change the address",
  (text) => {
    const named = [
      `Invalid user ${text} from ${ip} port 501`,
      `Failed password for invalid user ${text} from ${ip} port 501 ssh2`,
      `Failed publickey for invalid user ${text} from ${ip} port 501 ssh2: RSA-CERT SHA256:a ID ${text}`,
      `Disconnected from invalid user ${text} ${ip} port 501 [preauth]`,
      `Disconnecting invalid user ${text} ${ip} port 501: Change of username: (a) -> (${text}) [preauth]`,
      `error: maximum authentication attempts exceeded for invalid user ${text} from ${ip} port 501 ssh2 [preauth]`,
    ];
    const unnamed = [
      `Received disconnect from ${ip} port 501:11: ${text}`,
      `Bad protocol version identification '${text}' from ${ip} port 501`,
    ];
    const get = (name) => (line) => fieldsOf(from("sshd", line)).get(name);
    expect(new Set([...named, ...unnamed].map(get("ip")))).toEqual(new Set([ip]));
    expect(new Set(named.map(get("user")))).toEqual(new Set([text]));
    expect(get("ip")(`input_userauth_request: invalid user ${text} [preauth]`)).toBeUndefined();
  },
);

const audit = (serial, type) => `type=${type} msg=audit(1772359200.101:${serial}): a=1`;
const SLOW = ["# User@Host: ann[ann] @ localhost []", "# Query_time: 2.5", "SET timestamp=1772359200;", "SELECT 1;"];

// Every line has a stamp here, as in a container's log, so only its text can make it continue an entry.
test.each(
  Object.entries({
    PostgreSQL: [
      [`${PG} [7] ERROR:  no`, `${PG} [7] DETAIL:  a`, `${PG} [7] HINT:  b`, `${PG} [7] STATEMENT:  TABLE`, "\ta"],
      [`${PG} [7] LOG:  next`],
    ],
    "PostgreSQL in syslog": [
      [from("postgres", "[3-1] LOG:  a"), from("postgres", "[3-2] b")],
      [from("postgres", "[4-1] LOG:  c")],
    ],
    "a slow query log": [["# Time: 260301 10:00:00", ...SLOW], SLOW, ["# Time: 260301 10:00:01", ...SLOW]],
    auditd: [[audit(1, "SYSCALL"), audit(1, "PATH")], [audit(2, "SYSCALL")]],
    Rails: [
      [`[a] Started GET "/" for ${ip}`, "[a] Processing by A#b as HTML", "[a] Completed 200 OK in 1ms"],
      [`[b] Started GET "/" for ${ip}`],
      ["[c] Completed 200 OK in 1ms"],
    ],
    Laravel: [
      [
        '[2026-03-01 10:00:00] app.ERROR: no {"exception":"a',
        "[stacktrace]",
        "#0 /app/a.php(3): b()",
        "#1 {main}",
        '"} ',
      ],
      ["next"],
    ],
    Go: [
      [
        "panic: no",
        "",
        "goroutine 1 [running]:",
        "main.(*Cart).Add(0x0)",
        "\t/a.go:3",
        "main.main()",
        "created by main.run",
      ],
      ["next"],
    ],
  }),
)("the entries of %s", (_, entries) => {
  const text = `${entries.flat().join("\n")}\n`;
  expect(entriesOf(text, () => 0).map((entry) => entry.text.split("\n"))).toEqual(entries);
});
