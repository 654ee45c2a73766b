/**
 * The SDK's general XML parser takes most of the time of a search over a year. This file takes the objects out of a
 * listing before the SDK sees it. A page with anything unusual in it, such as an escaped key, is left to the SDK whole.
 */
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { type _Object, ListObjectsV2Command, type ListObjectsV2CommandInput } from "@aws-sdk/client-s3";

const OPEN = "<Contents>";
const CLOSE = "</Contents>";
const FIELDS = {
  key: /<Key>([\w./=~-]+)<\/Key>/,
  size: /<Size>(\d+)<\/Size>/,
  modified: /<LastModified>([\dT:.-]+Z)<\/LastModified>/,
  etag: /<ETag>(?:&quot;|&#34;|")?([\w-]+)(?:&quot;|&#34;|")?<\/ETag>/,
  storageClass: /<StorageClass>(\w+)<\/StorageClass>/,
};

const objectsOfResponse = new WeakMap<object, _Object[]>();

function parseObject(xml: string): _Object | undefined {
  const Key = FIELDS.key.exec(xml)?.[1];
  const size = FIELDS.size.exec(xml)?.[1];
  const modified = FIELDS.modified.exec(xml)?.[1];
  const StorageClass = FIELDS.storageClass.exec(xml)?.[1] as _Object["StorageClass"];
  if (!Key || !size || !modified || !StorageClass) return undefined;
  const ETag = FIELDS.etag.exec(xml)?.[1];
  if (!ETag && xml.includes("<ETag>")) return undefined;
  return { Key, Size: Number(size), LastModified: new Date(modified), StorageClass, ETag };
}

/**
 * Splits a page into its objects and the rest of its XML. Undefined unless the objects need no unescaping and follow
 * each other directly.
 */
export function splitListing(xml: string): { objects: _Object[]; rest: string } | undefined {
  const start = xml.indexOf(OPEN);
  if (start < 0 || xml.includes("<!")) return undefined;
  const objects: _Object[] = [];
  let at = start;
  while (xml.startsWith(OPEN, at)) {
    const end = xml.indexOf(CLOSE, at);
    const object = end < 0 ? undefined : parseObject(xml.slice(at, end));
    if (!object) return undefined;
    objects.push(object);
    at = end + CLOSE.length;
  }
  const rest = xml.slice(0, start) + xml.slice(at);
  return rest.includes("<Contents") ? undefined : { objects, rest };
}

export function listCommand(input: ListObjectsV2CommandInput): ListObjectsV2Command {
  const command = new ListObjectsV2Command(input);
  // The client reuses the first command's middleware for later commands, so these two middlewares keep no state of
  // their own.
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const response = result.response as { statusCode: number; body: Readable };
      if (response.statusCode !== 200) return result;
      const body = await buffer(response.body);
      const split = splitListing(body.toString());
      if (split) objectsOfResponse.set(response, split.objects);
      response.body = Readable.from([split ? Buffer.from(split.rest) : body]);
      return result;
    },
    { step: "deserialize", priority: "low" },
  );
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const objects = objectsOfResponse.get(result.response as object);
      if (objects) result.output.Contents = objects;
      return result;
    },
    { step: "build" },
  );
  return command;
}
