import { expect, test } from "vitest";
import { fieldsOf, formatOf } from "../../../../core/lines/formats/fields-of.ts";

const T = "2026-03-01 10:00:00,123";
const ISO = "2026-03-01T10:00:00.123Z";
const NAMES = ["logger", "thread", "pid", "message"];

/** A line's logger, thread, pid and message, with `-` for one that it lacks. */
const read = (line) => NAMES.map((name) => fieldsOf(line).get(name) ?? "-").join(" | ");

test.each([
  ["log4j", `${T} ERROR [worker-1] com.example.Cart - no stock`, "com.example.Cart | worker-1 | -"],
  ["logback", "10:00:00.123 [Test worker] WARN  Cart -- no stock", "Cart | Test worker | -"],
  [
    "Spring Boot",
    `${ISO}  INFO 7 --- [shop] [  exec-1] o.a.C.[Tomcat].[/]   : no stock`,
    "o.a.C.[Tomcat].[/] | exec-1 | 7",
  ],
  ["Kafka", `[${T}] INFO no stock (kafka.log.Log)`, "kafka.log.Log | - | -"],
  ["Elasticsearch", `[${T}][WARN ][o.e.n.Node   ] [node-a] no stock`, "o.e.n.Node | - | -"],
  [
    "Hadoop",
    `${T} INFO [IPC handler 3 on 80] org.example.Task: no stock`,
    "org.example.Task | IPC handler 3 on 80 | -",
  ],
  ["HDFS", "260301 100000 7 INFO dfs.Node$Responder: no stock", "dfs.Node$Responder | - | 7"],
  ["Spark", "26/03/01 10:00:00 INFO Remoting: no stock", "Remoting | - | -"],
  ["Tomcat", "01-Mar-2026 10:00:00.123 SEVERE [main] org.example.Cart.add no stock", "org.example.Cart.add | main | -"],
  ["ZooKeeper", `${T} [myid:1] - WARN  [Peer[myid=1]:2181:Election@77] - no stock`, "Election | Peer[myid=1]:2181 | -"],
  ["Cassandra", `WARN  [Compactor:3] ${T} Task.java:25 - no stock`, "Task.java | Compactor:3 | -"],
  [
    "WildFly",
    "10:00:00,123 INFO  [org.example.cart] (task pool -- 3) no stock",
    "org.example.cart | task pool -- 3 | -",
  ],
  ["zap", `${ISO}\tinfo\tcart\tshop/cart.go:41\tno stock\t{"a":1}`, "cart | - | -"],
  ["hclog", `${ISO} [WARN]  core: no stock`, "core | - | -"],
  ["env_logger", `[${ISO} WARN  shop] no stock`, "shop | - | -"],
  ["tracing", `${ISO}  INFO ThreadId(02) add{id=4 n=1}: shop::cart: no stock`, "shop::cart | ThreadId(02) | -"],
  ["tracing's spans", `${ISO}  INFO main:add: shop::cart: no stock`, "shop::cart | - | -"],
  ["Salt", `${T} [salt.minion   :12][ERROR   ][7] no stock`, "salt.minion | - | 7"],
  ["Django", `${T} INFO shop.cart.views no stock`, "shop.cart.views | - | -"],
  ["NLog", "2026-03-01 10:00:00.1234|0|WARN|Shop.Cart|no stock", "Shop.Cart | - | -"],
  ["log4net", `${T} [12] WARN  Shop.Cart [(null)] - no stock`, "Shop.Cart | 12 | -"],
  ["Serilog", "[10:00:00 WRN] no stock", "- | - | -"],
  ["Airflow", `[${T}] {task.py:12} INFO - no stock`, "task.py | - | -"],
  ["Gunicorn", "[2026-03-01 10:00:00 +0100] [7] [INFO] no stock", "- | - | 7"],
  ["Loguru", `${T} | SUCCESS  | shop.cart:<module>:12 - no stock`, "shop.cart | - | -"],
  ["Python", `${T} - INFO - cart - no stock`, "cart | - | -"],
  ["RabbitMQ", `${T} [info] <0.70.0> no stock`, "- | - | 0.70.0"],
  ["Android", "03-01 10:00:00.123  7  9 W Cart    : no stock", "Cart | 9 | 7"],
  ["Android's short form", "03-01 10:00:00.123 W/Cart(    7): no stock", "Cart | - | 7"],
  ["MongoDB 4", `${ISO} I  SHARDING [conn12] no stock`, "SHARDING | conn12 | -"],
  ["Envoy", `[${T}][7][warning][config] [source/grpc.cc:10] no stock`, "config | - | 7"],
  ["Minecraft", "[10:00:00] [Server thread/INFO]: no stock", "- | Server thread | -"],
])("the layout of %s", (_, line, names) => {
  expect([formatOf(line), read(line)]).toEqual(["general", `${names} | no stock`]);
});

test.each([
  "Timeout: no answer",
  "Database: connection lost",
  "user: ann",
  "spawned: 'nginx' with pid 7",
  "Done - 3 items",
  "3 items found",
  "Upload (3 files) - done",
  "404 - Not Found",
  "/api/orders - 200",
  "order_id: 42",
  "shop.cart.size is 3",
  "example.com is down",
  "config.yaml Not found",
  "db.host = a",
  "Node.js Version 20",
  "java.io.IOException: broken pipe",
  "http://example.com/a: failed",
  "192.0.2.9:80 - connected",
  "Started [main] loop",
  "[3/10] building",
  "worker-1 started",
  "Error while saving",
])("the message %j has no logger", (message) => {
  expect(read(`${T} INFO ${message}`)).toBe(`- | - | - | ${message}`);
  expect(read(`${T} INFO [main] shop.Cart - ${message}`)).toBe(`shop.Cart | main | - | ${message}`);
});

test.each([
  "ERROR no stock",
  "INFO cart: no stock",
  "Error: 12:00:00 is no date",
  `${T} Received ERROR from peer`,
  `${T} I am here`,
  `${T} Warning lights are on`,
])("%j has no fields", (line) => {
  expect(fieldsOf(line).names()).toEqual([]);
});

test("a line with no time has its logger and thread, and keeps its envelope's message", () => {
  const line = "[main] INFO com.example.Cart - no stock";
  expect(read(`${ISO} stdout F ${line}`)).toBe(`com.example.Cart | main | - | ${line}`);
});

test("only a logger's name is taken from the end of a line", () => {
  expect(read(`[${T}] INFO Connected (db.example.com)`)).toBe("- | - | - | Connected (db.example.com)");
});

test("a word before a colon is the message's if a group names the logger", () => {
  expect(read(`${T} INFO [api] payment: declined`)).toBe("api | - | - | payment: declined");
});

test("a line's pairs hide the layout's fields", () => {
  expect(read(`${T} INFO 7 --- [main] shop.Cart : child ended pid=9 msg=bye`)).toBe("shop.Cart | main | 9 | bye");
});

test.each([
  [`${T} INFO login of user 'ann' from 192.0.2.9 took 12 ms`, ["192.0.2.9", "ann", 12]],
  ["1772359200: New connection from 2001:db8::7 on port 1883.", ["2001:db8::7", undefined, undefined]],
  [`${T} [info] accepting connection (192.0.2.9:501 -> 192.0.2.1:5672)`, ["192.0.2.9", undefined, undefined]],
  [`${T} 192.0.2.9:501 handshake completed for user [ann] in 1.5 seconds`, ["192.0.2.9", "ann", 1500]],
  [`${T} WARN refused client: [ip]`, ["[ip]", undefined, undefined]],
  [`${T} INFO sent to 192.0.2.9:25 from 10:00:00 as the user asked`, [undefined, undefined, undefined]],
  [`${T} WARN read failed, retrying in 5s`, [undefined, undefined, undefined]],
  [`${T} INFO reply from 192.0.2.9 ip=192.0.2.1 duration=3ms`, ["192.0.2.1", undefined, 3]],
])("the client, the user and the duration that a sentence states: %s", (line, expected) => {
  expect(["ip", "user", "duration_ms"].map((name) => fieldsOf(line).get(name))).toEqual(expected);
});

test("a value in a list of pairs ends at the next pair, and any other value at a space", () => {
  const fields = fieldsOf("worker (pid=7,uid=0): bound dn=cn=ann,dc=example");
  expect(["pid", "uid", "dn"].map((name) => fields.get(name))).toEqual([7, 0, "cn=ann,dc=example"]);
});
