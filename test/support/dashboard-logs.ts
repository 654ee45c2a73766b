/** Small logs of the kinds for which the console has built-in dashboards. All lines of one log have the same time. */

/** 20 requests: 15 for /home, and 5 for /pay that failed. */
export function accessLines(ms) {
  const [, day, month, year, clock] = new Date(ms).toUTCString().split(" ");
  return Array.from({ length: 20 }, (_, at) => {
    const [path, status] = at % 4 === 0 ? ["/pay", 503] : ["/home", 200];
    return `192.0.2.${at % 3} - - [${day}/${month}/${year}:${clock} +0000] "GET ${path} HTTP/1.1" ${status} 512 "-" "curl/8"\n`;
  }).join("");
}

export const appLines = (ms, levels) =>
  levels.map((level) => `${JSON.stringify({ time: new Date(ms), level, msg: "job ended", status: 1 })}\n`).join("");
