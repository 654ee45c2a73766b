/** The logger, store and configuration of every function, from the variables that infra/functions.ts sets. */
import { Logger } from "@aws-lambda-powertools/logger";
import { parseLocation, type S3Location } from "../../core/storage/store/location.ts";
import { S3Store } from "../../core/storage/store/s3.ts";
import type { Store } from "../../core/storage/store/store.ts";

export const logger: Logger = new Logger();
export const location = parseLocation(process.env.CORDWOOD_ARCHIVE ?? "") as S3Location;
export const store: Store = new S3Store(location);

/** The function's `config` prop. The settings in it were checked at synthesis. */
export function config<T>(): T {
  return JSON.parse(process.env.CORDWOOD_CONFIG ?? "{}");
}
