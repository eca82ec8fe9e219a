import { lookup } from "node:dns/promises";

/** What a chart's `getHostByName` gives: empty where the name does not resolve. */
export async function addressOf(host: string): Promise<string> {
  return (await lookup(host).catch(() => undefined))?.address ?? "";
}
