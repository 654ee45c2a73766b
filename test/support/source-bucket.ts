/** Keys and lines as a load balancer delivers them. */
import { gzipSync } from "node:zlib";
import { DAY_MS } from "../../core/base/units.ts";
import { Bucket } from "./s3/bucket.ts";

export const ACCOUNT = "111122223333";

export function balancerKey(daysAgo, id, name = "shop") {
  const day = new Date(Date.now() - daysAgo * DAY_MS).toISOString().slice(0, 10);
  const file = `${ACCOUNT}_elasticloadbalancing_eu-west-1_app.${name}.0f1e2d3c_${day.replaceAll("-", "")}T0005Z_192.0.2.1_${id}.log.gz`;
  return `AWSLogs/${ACCOUNT}/elasticloadbalancing/eu-west-1/${day.replaceAll("-", "/")}/${file}`;
}

/** Each call of the result gives the key and the body of another object, with one line for `expectEachOnce`. */
export function deliveries() {
  let count = 0;
  return (daysAgo = 0, name = "shop") => {
    const time = new Date(Date.now() - daysAgo * DAY_MS).toISOString();
    // Later objects get earlier keys, as another node of the balancer may.
    return [balancerKey(daysAgo, 1e6 - count, name), gzipSync(`https ${time} line-${count++} 203.0.113.7:4000 200\n`)];
  };
}

/** Adds a bucket to the test server. `deliver` puts objects in it, and `requests` are those that it has had. */
export function sourceBucket(server, name = "alb") {
  const [bucket, next] = [new Bucket(), deliveries()];
  server.buckets.set(name, bucket);
  return Object.assign(bucket, {
    deliver: (count, ...rest) => Array.from({ length: count }, () => bucket.put(...next(...rest))),
    write: (key, content) => bucket.put(key, Buffer.from(content)),
    requests: () => server.requests.filter((request) => request.bucket === name),
  });
}
