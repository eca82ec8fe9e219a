import { createHash } from "node:crypto";
import { describe, dig } from "../../api/object.ts";
import { itemsOf } from "../../network/json.ts";
import { Rejected } from "../delivery-error.ts";
import type { Notice } from "../notice.ts";
import type { Target } from "../target.ts";
import { cardOf, codeBlock, codeSpan, fieldLines } from "../text.ts";
import type { ForgeApi } from "./api.ts";

/** Where one forge keeps the comments of a pull request. */
interface Thread {
  api: ForgeApi;
  path: string;
  /** The query for a page of `pageSize` comments, oldest first. Absent where the forge sends them all at once. */
  page?: (number: number) => string;
  isOurs(comment: unknown): boolean;
  edit(id: number, body: string): Promise<string>;
}

export const pageSize = 100;
const maxPages = 50;

export function changeRequestOf({ event }: Notice): string {
  const number = event.metadata?.change_request ?? "";
  if (/^\d+$/.test(number)) return number;
  throw new Rejected(`the annotation event.toolkit.fluxcd.io/change_request must be a number, not '${number}'`);
}

/** Keeps one comment for each object and Provider. */
export async function upsertComment(notice: Notice, target: Target, thread: Thread): Promise<string> {
  const key = createHash("sha256").update(`${target.uid}/${describe(notice.event.involvedObject)}`);
  const marker = `<!-- kedge-status ${key.digest("hex").slice(0, 32)} -->`;
  const body = `${marker}\n${commentText(notice)}`;
  const existing = await findComment(thread, marker);
  if (!existing) return thread.api.write("POST", thread.path, { body });
  if (dig(existing, "body") === body) return "the comment already says this";
  return thread.edit(Number(dig(existing, "id")), body);
}

async function findComment({ api, path, page, isOurs }: Thread, marker: string): Promise<unknown> {
  for (let number = 1; number <= maxPages; number++) {
    const comments = itemsOf(await api.read(page ? `${path}?${page(number)}` : path));
    // Anyone can copy the marker, so the author counts too.
    const found = comments.find((comment) => String(dig(comment, "body")).startsWith(marker) && isOurs(comment));
    if (found || !page || comments.length < pageSize) return found;
  }
  return undefined;
}

function commentText({ event }: Notice): string {
  const card = cardOf(event, { total: 60_000, encode: codeSpan, encodeMessage: codeBlock });
  const heading = `${event.severity === "error" ? "⚠️" : "ℹ️"} ${codeSpan(describe(event.involvedObject))}`;
  return ["## Flux Status", heading, card.message, `Metadata:\n${fieldLines(card, "* ")}`].join("\n\n");
}
