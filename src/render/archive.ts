import { posix } from "node:path";
import { promisify } from "node:util";
import { gunzipSync, gzip, gzipSync } from "node:zlib";
import { messageOf } from "../api/errors.ts";
import { type FileTree, memoryTree, resolvePath } from "./file-tree.ts";
import { formatTar, parseTar } from "./tar.ts";

interface ArchiveLimits {
  /** The size once unpacked. */
  maxBytes: number;
  maxFiles: number;
}

export const archiveLimits: ArchiveLimits = { maxBytes: 256 * 2 ** 20, maxFiles: 100_000 };

/** What an archive records beside the contents of its files. */
interface ArchiveDetails {
  executable?: ReadonlySet<string>;
  /** Links that point out of the source. They are left out, and `archiveTree` fails a render that reaches one. */
  escapingLinks?: Iterable<string>;
}

type Files = Iterable<readonly [string, Uint8Array | string]>;

const escapingLinkNote = "kedge.dev/escaping-link ";

/**
 * The regular files of a gzipped tar archive. Paths and links that leave the root are refused; other symbolic links
 * are left out, as Flux leaves them out.
 */
export function readArchive(tarGz: Uint8Array, limits: Partial<ArchiveLimits> = {}): Map<string, Uint8Array> {
  return unpackArchive(tarGz, limits).files;
}

/** An artifact as a tree to render from. */
export function archiveTree(tarGz: Uint8Array, limits: Partial<ArchiveLimits> = {}): FileTree {
  const { files, escapingLinks } = unpackArchive(tarGz, limits);
  if (escapingLinks.length === 0) return memoryTree(files);
  const tree = memoryTree([...files, ...escapingLinks.map((link) => [link, ""] as const)]);
  const refuseThroughLink = (path: string): void => {
    const link = escapingLinks.find((link) => path.startsWith(`${link}/`));
    if (link) throw new Error(`${link}: the symbolic link leaves the artifact`);
  };
  return {
    kind(path) {
      refuseThroughLink(path);
      return tree.kind(path);
    },
    read(path) {
      refuseThroughLink(`${path}/`);
      return tree.read(path);
    },
    list(path) {
      refuseThroughLink(`${path}/`);
      return tree.list(path);
    },
  };
}

export function unpackArchive(
  tarGz: Uint8Array,
  limits: Partial<ArchiveLimits> = {},
): { files: Map<string, Uint8Array>; escapingLinks: string[] } {
  const { maxBytes, maxFiles } = { ...archiveLimits, ...limits };
  const files = new Map<string, Uint8Array>();
  const escapingLinks: string[] = [];
  let size = 0;
  for (const entry of parseTar(gunzip(tarGz, maxBytes))) {
    if (entry.type === "comment") {
      if (entry.text.startsWith(escapingLinkNote)) {
        escapingLinks.push(insideRoot(entry.text.slice(escapingLinkNote.length)));
      }
      continue;
    }
    const path = insideRoot(entry.path);
    if (entry.type === "special") throw new Error(`archive entry '${path}' is neither a file nor a folder`);
    if (entry.type === "symlink" && linkEscapes(path, entry.target)) {
      throw new Error(`archive entry '${path}' is a link that leaves the archive`);
    }
    if (entry.type !== "file" && entry.type !== "hardlink") continue;
    const content = entry.type === "file" ? entry.content : files.get(insideRoot(entry.target));
    if (!content) throw new Error(`archive entry '${path}' links to a file that the archive does not hold`);
    if (!path) throw new Error("the archive holds a file with no name");
    files.set(path, content);
    size += content.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    if (files.size > maxFiles) throw new Error(`the archive holds more than the limit of ${maxFiles} files`);
  }
  return { files, escapingLinks };
}

export function linkEscapes(path: string, target: string): boolean {
  return target.startsWith("/") || resolvePath(posix.dirname(path), target) === undefined;
}

function insideRoot(path: string): string {
  const resolved = path.startsWith("/") || path.includes("\0") ? undefined : resolvePath("", path);
  if (resolved === undefined) throw new Error(`archive entry '${path}' leaves the archive`);
  return resolved;
}

function gunzip(tarGz: Uint8Array, maxBytes: number): Buffer {
  try {
    return gunzipSync(tarGz, { maxOutputLength: maxBytes });
  } catch (error) {
    throw error instanceof RangeError ? tooLarge(maxBytes) : new Error(`not a gzip archive: ${messageOf(error)}`);
  }
}

function tooLarge(maxBytes: number): Error {
  return new Error(`the archive unpacks to more than the limit of ${formatSize(maxBytes)}`);
}

/** Throws where files of this number and total size would not fit an archive. */
export function checkLimits(subject: string, count: number, size: number, advice: string): void {
  const { maxBytes, maxFiles } = archiveLimits;
  if (count <= maxFiles && size <= maxBytes) return;
  throw new Error(`${subject} is past the limit of ${formatSize(maxBytes)} in ${maxFiles} files: ${advice}`);
}

export function formatSize(bytes: number): string {
  return bytes % 2 ** 20 === 0 ? `${bytes / 2 ** 20} MiB` : `${bytes} bytes`;
}

/** The same files give the same bytes, in whatever order they come. */
export function writeArchive(files: Files, details: ArchiveDetails = {}): Buffer {
  return withoutPlatform(gzipSync(tarOf(files, details)));
}

/** `writeArchive`, compressing off the event loop. */
export async function packArchive(files: Files, details: ArchiveDetails = {}): Promise<Buffer> {
  const tar = tarOf(files, details);
  if (tar.length > archiveLimits.maxBytes) throw tooLarge(archiveLimits.maxBytes);
  return withoutPlatform(await promisify(gzip)(tar));
}

function tarOf(files: Files, { executable, escapingLinks = [] }: ArchiveDetails): Buffer {
  const notes = [...escapingLinks].sort().map((link) => ({ type: "comment" as const, text: escapingLinkNote + link }));
  const entries = [...files]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([path, content]) => ({
      type: "file" as const,
      path: insideRoot(path),
      content: typeof content === "string" ? Buffer.from(content) : content,
      executable: executable?.has(path),
    }));
  return formatTar([...notes, ...entries]);
}

/** zlib notes the operating system in the tenth byte; 255 stands for unknown. */
function withoutPlatform(gzipped: Buffer): Buffer {
  gzipped[9] = 255;
  return gzipped;
}
