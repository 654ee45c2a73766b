import { isMap, parseDocument, stringify } from "yaml";

/** Each line that starts with "# " and a key is a setting, ready to use once the "# " is removed. */
export const COMMENTED_SETTINGS = `## Cordwood's settings. Rotation itself is set in logrotate's own files.
## Remove the "# " before a setting to use it, and check the result with \`cordwood doctor\`.

## Where archives go: a bucket or a directory. The default is /var/lib/cordwood/archive.
## AWS credentials come from the host's role, or from variables in /etc/cordwood/environment.
# archive: s3://acme-logs
# s3: { region: eu-west-1 }

## Ship new lines this often, so that they are off the host and searchable before their log is rotated.
# live: 5m

## Leave rotation to logrotate, and only archive what it rotates.
# archive_only: true

## Single logs.
# logs:
#   - match: /var/log/nginx/*.log
#     redact: [ip, email]
#   - match: /var/log/debug/*
#     archive: false

## Logs that logrotate does not own.
# sources:
#   journal: true
#   files:
#     - match: /var/lib/docker/containers/*/*-json.log*
#       stream: docker

## Limits.
# threads: 2
# ship: { bandwidth: 10MB }
# spool: { max_size: 20GB }
`;

/** Sets top-level keys, and keeps the rest of the text as it is wherever that can be done. */
export function withSettings(text: string, values: Readonly<Record<string, string | boolean>>): string {
  return Object.entries(values).reduce((current, [key, value]) => {
    const document = parseDocument(current, { schema: "failsafe" });
    const { contents } = document;
    const pair =
      isMap(contents) && contents.items.find((item) => String(item.key).replace("-", "_").toLowerCase() === key);
    const isIndented = /^ /.test(/^ *[^#\s-].*/m.exec(current)?.[0] ?? "");
    if (pair || (isMap(contents) && contents.flow) || isIndented || /^\.\.\./m.test(current)) {
      document.set(pair ? pair.key : key, String(value));
      return document.toString({ lineWidth: 0 });
    }
    const line = stringify({ [key]: value }, { lineWidth: 0 });
    const example = new RegExp(`^# ${key}: .*\n`, "m");
    return example.test(current) ? current.replace(example, () => line) : `${current.replace(/(?<=.)$/, "\n")}${line}`;
  }, text);
}
