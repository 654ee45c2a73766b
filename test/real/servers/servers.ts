/** Debian's servers, each with a config, a pid file and a socket of its own in the sandbox. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import { join } from "node:path";
import { numberedLines } from "../../support/host.ts";
import { ROOT } from "../../support/sandbox.ts";

const UNPACKED = execFileSync(join(ROOT, "test/tools/log-servers"), { encoding: "utf8" }).trim();
const inPackages = (path) => join(UNPACKED, path);
const LIBRARIES = ["usr/lib/x86_64-linux-gnu", "lib/x86_64-linux-gnu", "usr/lib/syslog-ng"];
export const SERVER_ENV = { LD_LIBRARY_PATH: LIBRARIES.map(inPackages).join(":") };

/** A client has a server log the lines from `first` to `last` with each `send`. */
function httpClient(socketPath) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 8 });
  const get = async (line) => {
    const [, number, padding] = line.split(" ");
    const [response] = await once(http.get({ agent, socketPath, path: `/?n=${number}&x=${padding}` }), "response");
    await response.toArray();
  };
  return {
    send: (first, last) => Promise.all(numberedLines(first, last).split("\n").slice(0, -1).map(get)),
    close: () => agent.destroy(),
  };
}

function loggerClient(socketPath) {
  const logger = spawn("logger", ["--socket", socketPath, "--socket-errors=on", "--tag", "app"], {
    stdio: ["pipe", "inherit", "inherit"],
  });
  return {
    send: (first, last) => new Promise((resolve) => logger.stdin.write(numberedLines(first, last), resolve)),
    close: () => logger.stdin.end(),
  };
}

/** `@/` stands for the sandbox. `signal` makes the server reopen its log. */
export const SERVERS = {
  nginx: {
    command: [inPackages("usr/sbin/nginx"), "-p", "@/", "-e", "stderr", "-c", "@/server.conf"],
    config: `daemon off; worker_processes 2; pid @/server.pid; error_log stderr; events {}
      http {
        ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path @/temp;`).join(" ")}
        log_format numbered 'line $arg_n $arg_x';
        access_log @/logs/app.log numbered;
        server { listen unix:@/socket; return 204; }
      }`,
    signal: "USR1",
    client: httpClient,
  },
  rsyslog: {
    command: [
      ...[inPackages("usr/sbin/rsyslogd"), "-n", "-f", "@/server.conf", "-i", "@/server.pid"],
      ...["-M", inPackages("usr/lib/x86_64-linux-gnu/rsyslog")],
    ],
    config: `global(workDirectory="@/" processInternalMessages="on")
      module(load="imuxsock" SysSock.Use="off")
      input(type="imuxsock" Socket="@/socket")
      template(name="bare" type="string" string="%msg:2:$%\\n")
      if $programname == "app" then action(type="omfile" file="@/logs/app.log" template="bare")`,
    signal: "HUP",
    client: loggerClient,
  },
  "syslog-ng": {
    command: [
      ...[inPackages("usr/sbin/syslog-ng"), "--foreground", "--stderr", "--no-caps", "--cfgfile=@/server.conf"],
      ...["--pidfile=@/server.pid", "--persist-file=@/persist", "--control=@/control"],
      `--module-path=${inPackages("usr/lib/syslog-ng/3.38")}`,
    ],
    config: `@version: 3.38
      options { use-dns(no); dns-cache(no); };
      log {
        source { unix-dgram("@/socket"); };
        destination { file("@/logs/app.log" template("$MSG\\n")); };
        flags(flow-control);
      };`,
    signal: "HUP",
    client: loggerClient,
  },
};
