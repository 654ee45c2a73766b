import { byPattern, type TextFormat } from "../../format.ts";

const raw = String.raw;
/** The date has no year, or one of two or four digits. */
const HEADER = raw`^[IWEF](?:\d\d){2,4} [\d:.]+Z? +(?:(?<pid>\w+) +)?(?<logger>[^\s:\]]+):(?<line>\d+)(?:\] ?|  | $)`;
const MESSAGE = raw`"(?<message>[^"\\]*(?:\\.[^"\\]*)*)"(?= [\w.-]+=|$)`;
const readStructured = byPattern(new RegExp(HEADER + MESSAGE, "s"));
const readPlain = byPattern(new RegExp(`${HEADER}(?<message>.*)`, "s"));

/** Google's glog and Kubernetes' klog. A structured line of klog has its message in quotes, and then pairs. */
export const KLOG: TextFormat = {
  name: "klog",
  samples: [
    "E0301 10:00:00.123456    4410 reflector.go:147] failed to list pods: timeout",
    'I0301 10:00:00.123456       1 kubelet.go:2421] "Pod was added" pod="shop/cart-0"',
    "W20260301 10:00:00.123456 140213 tablet.cc:88] slow flush",
  ],
  firstCharacter: /[IWEF]/,
  read: (text) => readStructured(text) ?? readPlain(text),
  pairs: "win",
  // The steps of a slow request in Kubernetes follow its first line, and each has a time.
  continuesEntry: (text) => /^Trace\[\d+\]: /.test(text) || undefined,
};
