/** HAProxy's HTTP, HTTPS, TCP and default formats, its errors of a connection, and its changes of a server's state. */
import { aliases, CommonlyNamedFields, inMs } from "../../../fields/common-names.ts";
import type { TextFormat } from "../../format.ts";
import { fieldsByWording } from "../wordings.ts";

const raw = String.raw;
/** A `+` marks a value that was not final yet, or a request that went to another server. */
const numbers = (names: string): string => names.replace(/\w+/g, (name) => raw`\+?(?<${name}>-?\d+)`);
/** Some collectors keep syslog's tag and drop the rest of its header. */
const TAG = raw`(?:[\w-]+\[(?<pid>\d+)\]: )?`;
const CLIENT = raw`(?:\[(?=[^ ]*\]:))?(?<ip>[\w.:%-]+)\]?:(?<client_port>\d+)`;
const START = raw`^${TAG}${CLIENT} \[\d\d\/\w{3}\/[\d:. +-]+\] (?<frontend>[^ /~]+)`;
const ROUTE = "~? (?<backend>[^ /]+)/(?<server>[^ ]+)";
const COUNTS = `(?<termination_state>[\\w-]{2,4}) ${numbers("actconn/feconn/beconn/srv_conn/retries srv_queue/backend_queue")}`;
const HEADERS = raw`(?: \{(?<request_headers>[^}]*)\})?(?: \{(?<response_headers>[^}]*)\})?`;
const TLS = raw`(?: [\d/-]+ (?<sni>[^ /]*)\/(?<ssl_version>[^ /]+)\/(?<ssl_cipher>[^ ]+))?`;
/** A long line is cut, so the request may lack its closing quote. Sites add columns before the request and after it. */
const REQUEST = `(?:[^"]* "(?<request>[^"]*)"?${TLS})?`;

const NAMES = { duration_ms: aliases("Ta Tt", inMs(1)), upstream: aliases("server") };
const LAYOUTS = [
  `${START}${ROUTE} (?:[^ ]+ )??${numbers("TR/Tw/Tc/Tr/Ta status bytes")} (?<request_cookie>[^ ]+) (?<response_cookie>[^ ]+) ${COUNTS}${HEADERS}${REQUEST}`,
  `${START}${ROUTE} ${numbers("Tw/Tc/Tt bytes")} ${COUNTS}`,
  `${START}/(?<bind>[^ ]+): (?<message>.*)`,
  raw`^${TAG}Connect from ${CLIENT} to (?<destination>[^ ]+) \((?<frontend>[^ /]+)\/(?<mode>\w+)\)`,
  raw`^${TAG}(?:\[[A-Z]+\] [\d/ ]*\(\d+\) : )?(?<message>(?:Backup )?Server (?<backend>[^ /]+)\/(?<server>[^ ]+) is (?:going )?(?<state>UP|DOWN)\b(?:, reason: (?<reason>[^,]+))?.*)`,
].map((layout) => new RegExp(layout));
/** One quick test, so that other programs' lines are not tried against all five layouts. */
const ANY_LAYOUT = /^(?:[\w-]+\[\d+\]: )?(?:[^ ]+:\d+ \[\d\d\/|Connect from |(?:Backup )?Server |\[[A-Z]+\] [\d/ ]*\()/;

export const HAPROXY: TextFormat = {
  name: "haproxy",
  samples: [
    '192.0.2.9:50186 [01/Mar/2026:10:00:00.317] web~ shop/app2 0/0/1/40/+41 503 +212 - - ---- 9/9/0/0/0 0/0 {shop.example|} "GET /cart HTTP/1.1" 0/0/0/0/0 shop.example/TLSv1.3/TLS_AES_256_GCM_SHA384',
    "2001:db8::9:50186 [01/Mar/2026:10:00:00.317] sql pool/db1 1/-1/5007 0 sC 1/1/0/0/3 0/0",
    "192.0.2.9:50186 [01/Mar/2026:10:00:00.317] web/1: SSL handshake failure",
    "Connect from 192.0.2.9:50186 to 10.0.0.5:80 (web/HTTP)",
    "Server shop/app2 is DOWN, reason: Layer4 timeout, check duration: 2001ms. 1 active and 0 backup servers left.",
  ],
  firstCharacter: /[\w:[-]/,
  read(text) {
    const fields = ANY_LAYOUT.test(text) ? fieldsByWording(LAYOUTS, text) : undefined;
    return fields && new CommonlyNamedFields(fields, NAMES);
  },
};
