/** What servers write, as templates. `{name}` is a spelling of the entry's time, and `{name+N}` of N seconds later. */
import { formatTime } from "../../../../core/lines/timestamps/format-time.ts";

export const HOST_ZONE = "Europe/Berlin";

const utc = (ms) => new Date(ms).toISOString();
const local = (ms) => formatTime(ms, HOST_ZONE);
const plain = (iso) => iso.slice(0, 19).replace("T", " ");
/** Reorders `Sun, 01 Mar 2026 14:05:09 GMT`. */
const named = (iso, order) =>
  new Date(`${iso.slice(0, 19)}Z`).toUTCString().replace(/(\w+), (\w+) (\w+) (\w+) (\S+).*/, order);

const SPELLINGS = {
  utc: (ms) => utc(ms).slice(0, 19),
  utcDate: (ms) => utc(ms).slice(0, 10),
  utcClock: (ms) => utc(ms).slice(11, 19),
  utcClf: (ms) => named(utc(ms), "$2/$3/$4:$5"),
  local: (ms) => plain(local(ms)),
  localIso: (ms) => local(ms).replace(".000", ""),
  clock: (ms) => local(ms).slice(11, 19),
  slashed: (ms) => plain(local(ms)).replaceAll("-", "/"),
  short: (ms) => plain(local(ms)).slice(2).replaceAll("-", ""),
  clf: (ms) => named(local(ms), "$2/$3/$4:$5"),
  syslog: (ms) => named(local(ms), "$3 $2 $5").replace(" 0", "  "),
  ctime: (ms) => named(local(ms), "$1 $3 $2 $5"),
  dayFirst: (ms) => named(local(ms), "$2 $3 $4 $5"),
  epoch: (ms) => ms / 1000,
};

export const fill = (template, ms) =>
  template.replace(/\{(\w+)([+-]\d+)?\}/g, (_, name, seconds = 0) => SPELLINGS[name](ms + seconds * 1000));

const REQUEST = '"GET /cart HTTP/1.1" 200 512 "-" "curl/8.5"';
const VPC_DEFAULT = "2 111122223333 eni-0a1b2c3d 10.0.0.5 10.0.1.9 44321 443 6 12 3400 {epoch} {epoch+58} ACCEPT OK";
const SLOW_QUERY =
  "# User@Host: shop[shop] @ localhost []\n# Query_time: 9.1  Lock_time: 0.0 Rows_sent: 1  Rows_examined: 9";
const SESSION = '"userIdentity":{"sessionContext":{"attributes":{"creationDate":"{utc-900}Z"}}}';
const RESOURCE = '"body":{"stringValue":"paid"},"resource":{"attributes":[]},"scope":{"name":"shop"}';

/** Each row has a name, an entry, and perhaps the file's header. All of an entry's lines have the entry's time. */
export const SERVER_LOGS = [
  ["nginx error", "{slashed} [error] 7#7: *1 connect() failed, client: 192.0.2.1"],
  ["Apache error", "[{ctime}.000000 2026] [proxy:error] [pid 7:tid 8] [client 192.0.2.1:5] AH00898: no reply"],
  ["Apache error, compact ISO", "[{local}.000000] [core:warn] [pid 7] slow"],
  ["access log with an ISO time", `192.0.2.1 - - [{localIso}] ${REQUEST}`],
  ["access log with a bare ISO time", `192.0.2.1 - bob {localIso} ${REQUEST}`],
  ["access log with a spaced user", `192.0.2.1, 10.0.0.1 - Ann van Dijk [{clf} +0100] ${REQUEST}`],
  [
    "ingress-nginx",
    `192.0.2.1 - - [{utcClf} +0000] ${REQUEST} 80 0.004 [shop-web-80] [] 10.1.0.4:80 512 0.004 200 5f2c`,
  ],
  ["Traefik", `192.0.2.1 - - [{utcClf} +0000] ${REQUEST} 17 "web@docker" "http://10.1.0.4:80" 4ms`],
  [
    "Traefik JSON",
    '{"ClientHost":"192.0.2.1","StartLocal":"{localIso}","StartUTC":"{utc}Z","level":"info","time":"{localIso}"}',
  ],
  ["Envoy", '[{utc}.000Z] "GET /cart HTTP/2" 200 - 0 512 4 3 "192.0.2.1" "curl/8.5" "5f2c" "shop" "10.1.0.4:80"'],
  ["Envoy JSON", '{"duration":4,"start_time":"{utc}.000Z","response_code":200}'],
  [
    "HAProxy",
    '{syslog} lb1 haproxy[7]: 192.0.2.1:5 [{clf-2}.000] web app/a1 0/0/1/3/4 200 512 - - ---- 1/1/0/0/0 0/0 "GET / HTTP/1.1"',
  ],
  ["HAProxy on stdout", '192.0.2.1:5 [{clf}.000] web app/a1 0/0/1/3/4 200 512 - - ---- 1/1/0/0/0 0/0 "GET / HTTP/1.1"'],
  ["HAProxy with a priority", "<134>192.0.2.1:5 [{clf}.000] db db/d1 1/0/4 512 -- 1/1/0/0/0 0/0"],
  ["Squid", "{epoch}.000     41 192.0.2.1 TCP_MISS/200 512 GET http://example.com/ - HIER_DIRECT/192.0.2.9 text/html"],
  ["Squid's cache.log", "{slashed} kid1| Accepting HTTP Socket connections"],
  [
    "uWSGI",
    "[pid: 7|app: 0|req: 1/1] 192.0.2.1 () {34 vars in 600 bytes} [{ctime} 2026] GET /cart => generated 512 bytes in 4 msecs (HTTP/1.1 200)",
    "*** Starting uWSGI 2.0.21 (64bit) on [{ctime} 2026] ***\ncompiled with version: 12.2.0 on 19 May 2023 13:59:29",
  ],
  [
    "IIS",
    "{utcDate} {utcClock} 10.0.0.1 GET /cart - 443 - 192.0.2.1 curl/8.5 - 200 0 0 4",
    "#Version: 1.0\n#Date: {utcDate} {utcClock}\n#Fields: date time s-ip cs-method cs-uri-stem",
  ],
  [
    "W3C with the date later",
    "192.0.2.1 - {utcDate} {utcClock} GET /cart 200",
    "#Fields: c-ip cs-username date time cs-method cs-uri-stem sc-status",
  ],
  [
    "W3C with the time first",
    "{utcClock} {utcDate} 192.0.2.1 GET /cart 200",
    "#Fields: time date c-ip cs-method cs-uri-stem sc-status",
  ],
  ["CloudFront", "{utcDate}\t{utcClock}\tFRA56-P1\t512\t192.0.2.1\tGET\td1.cloudfront.net\t/cart\t200"],
  ["CloudFront JSON", '{"date":"{utcDate}","time":"{utcClock}","x-edge-location":"FRA56-P1","sc-status":"200"}'],
  ["CloudFront in real time", "{epoch}.000\t192.0.2.1\t0.004\t200\t512\tGET"],
  [
    "Zeek",
    "{epoch}.000000\tCx1a2b\t192.0.2.1\t5\t10.0.0.1\t443\ttcp",
    "#separator \\x09\n#path\tconn\n#open\t2026-03-01-15-05-09\n#fields\tts\tuid\tid.orig_h",
  ],
  ["Zeek JSON", '{"_path":"conn","_write_ts":"{utc+9}.000000Z","ts":{epoch}.0,"uid":"Cx1a2b"}'],
  ["CSV", '17,"Dijk, Ann",{local},paid', "id,name,time,event"],
  ["CSV with an earlier date", "17,{local-9000000},{local},paid", "id,signed_up,timestamp,event"],
  ["PostgreSQL", "{local}.000 CET [7] shop@shop ERROR:  syntax error\n\tat '{local-86400}'"],
  ["PostgreSQL, pid first", "[7] {local} CET shop LOG:  checkpoint starting"],
  [
    "PostgreSQL csvlog",
    '{local+7200}.000 +03,"shop","shop",7,"[local]",65e1.7,1,"idle",{local} +03,3/0,0,LOG,00000,"ok"',
  ],
  ["PostgreSQL jsonlog", '{"timestamp":"{local+7200}.000 +03","pid":7,"session_start":"{local} +03","message":"ok"}'],
  ["MySQL error", "{utc}.000000Z 0 [System] [MY-010931] [Server] ready for connections"],
  [
    "MySQL general",
    "{utc}.000000Z\t    8 Query\tselect '{local-86400}'",
    "Time                 Id Command    Argument",
  ],
  [
    "MariaDB general",
    "{short}\t     8 Connect\tshop@localhost\n\t\t     8 Query\tselect 1",
    "Time\t\t    Id Command\tArgument",
  ],
  ["MySQL slow", `# Time: {utc}.000000Z\n${SLOW_QUERY}\nSET timestamp={epoch-9};\nselect '{local-86400}';`],
  ["MariaDB slow", `# Time: {short}\n${`${SLOW_QUERY}\nSET timestamp={epoch};\nselect 1;\n`.repeat(12).trim()}`],
  [
    "MariaDB slow, with start times",
    `# Time: {short}\n${`${SLOW_QUERY}\nSET timestamp={epoch-9};\nselect 1;\n`.repeat(12).trim()}`,
  ],
  ["slow log without # Time", "SET insert_id=8,timestamp={epoch};\nselect 1;", SLOW_QUERY],
  ["Redis", "7:M {dayFirst}.000 * Background saving started"],
  ["Redis in a signal handler", "7:signal-handler ({epoch}) Received SIGTERM scheduling shutdown..."],
  ["auditd", "type=USER_LOGIN msg=audit({epoch}.000:81): pid=7 uid=0 res=success"],
  ["auditd, unknown type", "node=web1 type=UNKNOWN[1334] msg=audit({epoch}.000:81): prog-id=7"],
  ["iptables", "{syslog} web1 kernel: [81234.000001] DROP IN=eth0 OUT= SRC=192.0.2.1 DST=10.0.0.1 PROTO=TCP"],
  ["fail2ban", "{local},000 fail2ban.filter [7]: INFO    [sshd] Found 192.0.2.1 - {local-1}"],
  ["Postfix", "{syslog} mx1 postfix/smtp[7]: 4A1B2C: to=<a@example.com>, status=sent (250 OK {epoch+1} x1)"],
  ["glog", "I0301 {clock}.000000     7 main.cc:12] ready", "Log file created at: {slashed}\nRunning on machine: web1"],
  ["klog JSON", '{"ts":{epoch}000.0,"caller":"app/server.go:12","msg":"ready","v":0}'],
  ["Monolog", '[{localIso}] app.ERROR: unpaid {"due":"{local-86400}"} []'],
  [
    "Monolog 1 JSON",
    '{"message":"paid","level":200,"datetime":{"date":"{local}.000000","timezone_type":3,"timezone":"Europe/Berlin"}}',
  ],
  [
    "Rails",
    'Started GET "/cart" for 192.0.2.1 at {local+3600} +0200\nProcessing by CartsController#show as HTML\nCompleted 200 OK in 4ms',
  ],
  [
    "Rails with tags",
    '[5f2c] [shop] Started POST "/cart?at={utc-86400}" for ::1 at {local} +0100\n[5f2c] [shop] Completed 302 Found in 4ms',
  ],
  [
    "Rails with SQL",
    `Started PUT "/cart" for ::1 at {local} +0100\n${'  Cart Update (0.4ms)  UPDATE carts SET seen = $1  [["seen", "{local-3600}.123456"]]\n'.repeat(12)}Completed 200 OK in 4ms`,
  ],
  [
    "Rails with tagged SQL",
    `[5f2c] Started PUT "/cart" for ::1 at {local} +0100\n${"[5f2c]   Cart Update (0.4ms)  UPDATE carts SET seen = '{local-3600}'\n".repeat(12)}[5f2c] Completed 200 OK in 4ms`,
  ],
  [
    "Rails with Ruby's logger",
    'I, [{utcDate}T{clock}.000000 #7]  INFO -- : [5f2c] Started GET "/" for ::1 at {local-1} +0100',
  ],
  ["Python", '{local},000 - shop.cart - ERROR - failed\nTraceback (most recent call last):\n  File "cart.py", line 1'],
  ["Python, level first", "ERROR:shop.cart:{local},000:failed"],
  ["Django's server", '[01/Mar/2026 {clock}] "GET /cart HTTP/1.1" 200 512'],
  [
    "ALB",
    'h2 {utc}.000000Z app/shop/5f2c 192.0.2.1:5 10.0.0.1:80 0.0 0.004 0.0 200 200 80 512 "GET https://shop:443/ HTTP/2.0" "curl/8.5" 0 {utc-3}.000000Z "forward"',
  ],
  ["ELB", '{utc}.000000Z shop 192.0.2.1:5 10.0.0.1:80 0.0 0.004 0.0 200 200 0 512 "GET http://shop:80/ HTTP/1.1"'],
  ["NLB", "tls 2.0 {utc} net/shop/5f2c 7a1b 192.0.2.1:5 10.0.0.1:443 5 2 98 246 - - - - tlsv12 - shop - - - {utc-3}"],
  [
    "S3 access",
    `${"5f2c".repeat(16)} shop [{utcClf} +0000] 192.0.2.1 - 7A1B REST.GET.OBJECT a.txt "GET /a.txt HTTP/1.1" 200 - 5 5`,
  ],
  ["VPC flow", VPC_DEFAULT],
  [
    "VPC flow with a header",
    VPC_DEFAULT,
    "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status",
  ],
  [
    "VPC flow in a custom order",
    "{epoch+58} eni-0a1b2c3d 1500000000 {epoch} ACCEPT",
    "end interface-id bytes start action",
  ],
  ["CloudTrail", `{"eventVersion":"1.09",${SESSION},"eventTime":"{utc}Z","eventName":"GetObject"}`],
  [
    "WAF",
    '{"timestamp":{epoch}000,"formatVersion":1,"action":"BLOCK","captchaResponse":{"solveTimestamp":{epoch-90}}}',
  ],
  ["OTLP", `{"observedTimeUnixNano":"{epoch+2}000000000","timeUnixNano":"{epoch}000000000",${RESOURCE}}`],
  ["OTLP, observed only", `{"observedTimeUnixNano":{epoch}000000000,${RESOURCE}}`],
  ["OTLP, time unknown", `{"timeUnixNano":"0","observedTimeUnixNano":"{epoch}000000000",${RESOURCE}}`],
  ["container", '{"time":"{utc}.000000000Z","stream":"stdout","k8s":{"labels":{"time":"x"}},"log":"{local-86400} up"}'],
];
