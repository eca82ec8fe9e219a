import { open } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf, Stall } from "../../api/errors.ts";
import { dig, isRecord } from "../../api/object.ts";
import { highestMatching } from "../../gocompat/semver.ts";
import { decodeText } from "../../gocompat/text.ts";
import { parseYaml } from "../../gocompat/yaml/parse.ts";
import { SharedResults } from "../shared-results.ts";
import { JsonOutliner, type Outline, type Slice, YamlOutliner } from "./index-outline.ts";

/** All that is kept of an entry. */
export interface IndexEntry {
  version: string;
  url?: string;
  digest?: string;
  created?: string;
}

/** Reads a part of an index, or as much of it as there is. */
type Read = (slice: Slice) => Promise<Buffer>;

/** Gives the path of an index. It is asked at each read, since a cached file may be wiped and made again. */
type Locate = () => string | Promise<string>;

const chunkBytes = 2 ** 20;

/** A repository's index. It stays on disk: memory holds its outline, and the versions that have been asked for. */
export class RepositoryIndex {
  private readonly versions = new SharedResults<IndexEntry[]>({
    lifetime: 60_000,
    capacity: 100_000,
    weigh: (entries) => entries.length,
  });
  private readonly answers = new SharedResults<IndexEntry | undefined>({ capacity: 2000 });
  private whole: Promise<Map<string, IndexEntry[]>> | undefined;

  private constructor(
    private read: Read,
    private readonly outline: Outline | undefined,
  ) {}

  static ofFile(locate: Locate): Promise<RepositoryIndex> {
    return RepositoryIndex.open(async (slice) => readSlice(await locate(), slice));
  }

  static ofBytes(bytes: Buffer): Promise<RepositoryIndex> {
    return RepositoryIndex.open(async ({ start, end }) => bytes.subarray(start, end));
  }

  private static async open(read: Read): Promise<RepositoryIndex> {
    const index = new RepositoryIndex(read, await outlineOf(read));
    if (!index.outline) await index.parseWhole();
    return index;
  }

  /** Says where the same bytes are to be found from now on. */
  moveTo(locate: Locate): void {
    this.read = async (slice) => readSlice(await locate(), slice);
  }

  /** The entry with exactly this version, or else the highest in the range. */
  async find(chart: string, range: string): Promise<IndexEntry> {
    const entry = await this.answers.get([chart, range], async () => choose(await this.entriesOf(chart), chart, range));
    if (!entry) throw invalidReference(`no '${chart}' chart with version matching '${range}' found`);
    return entry;
  }

  private entriesOf(chart: string): Promise<IndexEntry[]> {
    return this.versions.get([chart], async () => {
      const sliced = this.outline && (await this.parseSlices(chart));
      return sliced ?? (await this.parseWhole()).get(chart) ?? [];
    });
  }

  /** Undefined where a slice leans on the rest of the file, as with an alias. Then only the whole can be parsed. */
  private async parseSlices(chart: string): Promise<IndexEntry[] | undefined> {
    const parts: IndexEntry[][] = [];
    for (const slice of this.outline?.charts.get(chart) ?? []) {
      const text = (await this.read(slice)).toString();
      try {
        parts.push(
          compact(this.outline?.format === "json" ? JSON.parse(`[${text}]`) : parseYaml(text, { mode: "helm" })),
        );
      } catch {
        return undefined;
      }
      await nextTurn();
    }
    return parts.flat();
  }

  private parseWhole(): Promise<Map<string, IndexEntry[]>> {
    this.whole ??= this.read({ start: 0, end: Number.POSITIVE_INFINITY }).then(parseIndex, (error: unknown) => {
      this.whole = undefined;
      throw error;
    });
    return this.whole;
  }
}

export function invalidReference(cause: string): Stall {
  return new Stall("InvalidChartReference", `invalid chart reference: ${cause}`);
}

async function readSlice(path: string, { start, end }: Slice): Promise<Buffer> {
  const file = await open(path);
  try {
    if (end === Number.POSITIVE_INFINITY) return await file.readFile();
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(end - start), 0, end - start, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function outlineOf(read: Read): Promise<Outline | undefined> {
  const head = await read({ start: 0, end: 64 });
  const outliner = /^\s*\{\s*"/.test(head.toString()) ? new JsonOutliner() : new YamlOutliner();
  for (let start = 0; ; start += chunkBytes) {
    const chunk = await read({ start, end: start + chunkBytes });
    if (!outliner.feed(chunk)) return undefined;
    if (chunk.length < chunkBytes) return outliner.finish();
    await nextTurn();
  }
}

function parseIndex(bytes: Buffer): Map<string, IndexEntry[]> {
  const index = parseYaml(decodeText(bytes, "index.yaml"), { mode: "helm", file: "index.yaml" });
  if (index == null) throw new Error("index.yaml is empty");
  if (!dig(index, "apiVersion")) throw new Error("index.yaml has no apiVersion, so it is not a Helm repository index");
  const charts = dig(index, "entries");
  return new Map(Object.entries(isRecord(charts) ? charts : {}).map(([name, entries]) => [name, compact(entries)]));
}

/** Nothing else in an entry is checked, so that no fault in its description can make a chart vanish. */
function compact(list: unknown): IndexEntry[] {
  const text = (value: unknown): string | undefined => (value == null ? undefined : String(value));
  const entries = (Array.isArray(list) ? list : []).filter(isRecord).map(({ version, urls, digest, created }) => ({
    version: String(version),
    url: text(Array.isArray(urls) ? urls[0] : undefined),
    digest: text(digest),
    created: text(created),
  }));
  // A parsed string is a view of the text that it came from, and would keep all of that in memory.
  return structuredClone(entries);
}

function choose(entries: IndexEntry[], chart: string, range: string): IndexEntry | undefined {
  if (entries.length === 0) throw invalidReference(`the repository has no chart named '${chart}'`);
  const exact = entries.find(({ version }) => version === range);
  if (exact) return exact;
  const version = highestVersion(
    entries.map((entry) => entry.version),
    range,
  );
  // Versions that differ in build metadata alone rank the same, and then the later one wins.
  const peers = entries.filter((entry) => entry.version.split("+")[0] === version?.split("+")[0]);
  return peers.sort((a, b) => (Date.parse(b.created ?? "") || 0) - (Date.parse(a.created ?? "") || 0))[0];
}

export function highestVersion(versions: string[], range: string): string | undefined {
  try {
    return highestMatching(versions, range);
  } catch (error) {
    throw invalidReference(messageOf(error));
  }
}
