/** The logs of AWS's load balancers, S3 and VPCs. A column's name is that of the service's own documentation. */
import { aliases, type Conversion, inMs } from "../../../fields/common-names.ts";
import { withoutUnitError } from "../../../fields/quantities.ts";
import { numberOf } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { beforePort, byColumns, hostOfUrl, spacedIf } from "./common.ts";

/** The sum of a load balancer's three times. It writes -1 for a step that did not end, and then there is no sum. */
const withOtherTimes: Conversion = (ofTarget, fields) => {
  const seconds = [fields.get("request_processing_time"), ofTarget, fields.get("response_processing_time")].map(
    numberOf,
  );
  return seconds.every((time) => time >= 0) ? withoutUnitError(seconds.reduce((a, b) => a + b) * 1000) : undefined;
};

const BALANCER_NAMES = {
  ip: aliases("client", beforePort),
  status: aliases("elb_status_code"),
  bytes: aliases("sent_bytes"),
  duration_ms: [
    ...aliases("target_processing_time backend_processing_time", withOtherTimes),
    ...aliases("connection_time", inMs(1)),
  ],
  upstream: aliases("target backend"),
  vhost: [...aliases("request", hostOfUrl), ...aliases("domain_name")],
};

const ALB: TextFormat = {
  name: "alb",
  samples: [
    'h2 2026-03-01T10:00:00.186641Z app/shop/0123abcd 192.0.2.9:2817 10.0.0.5:80 0.001 0.048 0.000 502 502 34 366 "GET https://shop.example:443/cart HTTP/2.0" "curl/8.5" - - - "Root=1-0-0" "shop.example" "-" 0 2026-03-01T10:00:00.100000Z "forward" "-" "-"',
  ],
  firstCharacter: /[hgw]/,
  read: byColumns(
    spacedIf(/^(?:https?|h2|grpcs?|wss?) \d{4}-[^ ]+ [^ ]+ [^ ]+:\d+ [^ ]+ -?\d/),
    `type _ elb client target request_processing_time target_processing_time response_processing_time elb_status_code
    target_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol target_group_arn trace_id
    domain_name chosen_cert_arn matched_rule_priority request_creation_time actions_executed redirect_url error_reason
    target_list target_status_code_list classification classification_reason conn_trace_id`,
    BALANCER_NAMES,
  ),
};

const CLASSIC_ELB: TextFormat = {
  name: "elb",
  samples: [
    '2026-03-01T10:00:00.186641Z shop 192.0.2.9:2817 10.0.0.5:80 0.00004 0.048 0.00002 200 200 0 512 "GET http://shop.example:80/cart HTTP/1.1" "curl/8.5" - -',
  ],
  firstCharacter: /\d/,
  read: byColumns(
    spacedIf(/^\d{4}-[^ ]+Z [^ ]+ [^ ]+:\d+ [^ ]+ (?:-?[\d.]+ ){3}(?:[\d-]+ ){4}"/),
    `_ elb client backend request_processing_time backend_processing_time response_processing_time elb_status_code
    backend_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol`,
    BALANCER_NAMES,
  ),
};

const NLB: TextFormat = {
  name: "nlb",
  samples: [
    "tls 2.0 2026-03-01T10:00:00 net/shop/0123abcd 4567ef 192.0.2.9:2817 10.0.0.5:443 41 12 98 512 - - - ECDHE-RSA-AES128-SHA tlsv12 - shop.example h2 h2 - 2026-03-01T09:59:59",
  ],
  firstCharacter: /t/,
  read: byColumns(
    spacedIf(/^tls \d\.\d \d{4}-[^ ]+ net\//),
    `type version _ elb listener client destination connection_time tls_handshake_time received_bytes sent_bytes
    incoming_tls_alert chosen_cert_arn chosen_cert_serial tls_cipher tls_protocol_version tls_named_group domain_name
    alpn_fe_protocol alpn_be_protocol alpn_client_preference_list`,
    BALANCER_NAMES,
  ),
};

const S3_ACCESS: TextFormat = {
  name: "s3-access",
  samples: [
    '0a1b2c3d shop-files [01/Mar/2026:10:00:01 +0000] 192.0.2.10 arn:aws:iam::111122223333:user/ann 0123ABCD REST.GET.OBJECT a.pdf "GET /a.pdf HTTP/1.1" 403 AccessDenied 243 - 7 - "-" "curl/8.5" - abc= SigV4 - AuthHeader shop-files.s3.example TLSv1.3',
  ],
  firstCharacter: /[\w-]/,
  read: byColumns(
    spacedIf(/^[\w-]+ [^ ]+ \[\d\d\/[^\]]+\] [^ ]+ [^ ]+ [^ ]+ [A-Z][A-Z\d]+\.[\w.]+ /),
    `bucket_owner bucket _ remote_ip requester request_id operation key request http_status error_code bytes_sent
    object_size total_time turn_around_time referer user_agent version_id host_id signature_version cipher_suite
    authentication_type host_header tls_version access_point_arn acl_required`,
    { user: aliases("requester"), duration_ms: aliases("total_time", inMs(1)), vhost: aliases("host_header") },
  ),
};

const FLOW = /^(?:\d{4}-[^ ]+Z )?(\d (?:\d+|unknown) eni-\w+(?: [^ ]+){9} (?:ACCEPT|REJECT|-) [A-Z]+)\b/;

/** The default columns. An export from CloudWatch Logs has a time before them. */
const VPC_FLOW: TextFormat = {
  name: "vpc-flow",
  samples: ["2 111122223333 eni-0a1b2c3d 192.0.2.11 10.0.0.5 40000 22 6 20 4249 1772359202 1772359262 REJECT OK"],
  firstCharacter: /\d/,
  read: byColumns(
    (text) => FLOW.exec(text)?.[1]?.split(" "),
    "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status",
    {},
  ),
};

export const AWS_FORMATS: readonly TextFormat[] = [ALB, CLASSIC_ELB, NLB, S3_ACCESS, VPC_FLOW];
