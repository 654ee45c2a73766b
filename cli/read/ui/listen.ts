/** The address on which the console listens. */
import { InvalidArgumentError } from "commander";
import {
  type ConsoleOptions,
  type ListenAddress,
  type RunningConsole,
  startConsole,
} from "../../../console/server/server.ts";
import { errorCode, failure } from "../../../core/base/errors.ts";

/** When everyone's console has the same port, an address that a colleague sends opens in your own console. */
export const USUAL_PORT = 7420;

export function portNumber(text: string): number {
  if (!/^\d+$/.test(text.trim()) || Number(text) > 65_535)
    throw new InvalidArgumentError("It must be from 0 to 65535.");
  return Number(text);
}

/** The value of --listen. */
export interface WrittenAddress {
  readonly host: string;
  readonly port: number | undefined;
}

/** Takes HOST, HOST:PORT, [IPV6]:PORT, or :PORT for every address. */
export function listenAddress(text: string): WrittenAddress {
  const [written, ipv6, host, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?$/i.exec(text.trim()) ?? [];
  if (!written || /^\d+$/.test(host ?? ""))
    throw new InvalidArgumentError("Write HOST:PORT, such as 127.0.0.1:7420 or 0.0.0.0:7420.");
  return { host: ipv6 ?? (host || "0.0.0.0"), port: port === undefined ? undefined : portNumber(port) };
}

export const formatAddress = ({ host, port }: ListenAddress): string =>
  `${host.includes(":") ? `[${host}]` : host}:${port}`;

/** Without a port, it takes the usual one, or a free one if that is taken. */
export async function listen(options: ConsoleOptions, { host, port }: WrittenAddress): Promise<RunningConsole> {
  try {
    return await startConsole(options, { host, port: port ?? USUAL_PORT });
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    if (port === undefined) return listen(options, { host, port: 0 });
    const isOfPort = ["EADDRINUSE", "EACCES"].includes(errorCode(error) ?? "");
    if (!isOfPort) throw failure(`cannot listen on ${host}`, error, "Give --listen an address of this machine.");
    throw failure(`cannot listen on port ${port}`, error, "Choose another port, or take a free one with --port 0.");
  }
}
