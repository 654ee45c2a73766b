/** The rows for web servers, proxies and load balancers, in the order in which they are tried. */
import type { TextFormat } from "../format.ts";
import { ACCESS } from "./access.ts";
import { APP_SERVER_FORMATS } from "./http/app-servers.ts";
import { AWS_FORMATS } from "./http/aws.ts";
import { APACHE_ERROR, NGINX_ERROR } from "./http/error-logs.ts";
import { HAPROXY } from "./http/haproxy.ts";
import { ENVOY, NGINX_PROXY_MANAGER, SQUID } from "./http/proxies.ts";
import { CLOUDFRONT, IIS } from "./http/w3c-defaults.ts";

export const WEB_FORMATS: readonly TextFormat[] = [
  ACCESS,
  NGINX_ERROR,
  APACHE_ERROR,
  HAPROXY,
  ENVOY,
  SQUID,
  NGINX_PROXY_MANAGER,
  ...APP_SERVER_FORMATS,
  ...AWS_FORMATS,
  IIS,
  CLOUDFRONT,
];
