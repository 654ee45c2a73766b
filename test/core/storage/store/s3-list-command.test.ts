import { expect, test } from "vitest";
import { splitListing } from "../../../../core/storage/store/s3-list-command.ts";

const contents = (key) =>
  `<Contents><Key>${key}</Key><LastModified>2026-03-01T10:00:00.000Z</LastModified><ETag>&quot;ab&quot;</ETag>` +
  "<Size>12</Size><StorageClass>GLACIER</StorageClass></Contents>";
const page = (body) => `<ListBucketResult><IsTruncated>true</IsTruncated>${body}</ListBucketResult>`;

test("plain objects are taken out of a page", () => {
  const fields = { Size: 12, LastModified: new Date("2026-03-01T10:00:00Z"), StorageClass: "GLACIER", ETag: "ab" };
  expect(splitListing(page(contents("a/b.gz") + contents("a/c")))).toEqual({
    objects: [
      { Key: "a/b.gz", ...fields },
      { Key: "a/c", ...fields },
    ],
    rest: page(""),
  });
});

test.each([
  ["an escaped key", contents("a") + contents("a&amp;b")],
  ["space between objects", `${contents("a")}\n${contents("b")}`],
  ["no storage class", contents("a").replace(/<StorageClass>.*<\/StorageClass>/, "")],
  ["an object that is cut short", contents("a") + contents("b").slice(0, -3)],
  ["a comment", `<!-- ${contents("a")} -->`],
])("a page with %s is left to the SDK", (_, body) => {
  expect(splitListing(page(body))).toBeUndefined();
});
