import { isRecord } from "../../../api/object.ts";
import { decodeText } from "../../../gocompat/text.ts";
import { pointerKeys } from "../../patch/pointer.ts";

export type SchemaObject = Record<string, unknown>;

/** What a schema inherits from those around it. Drafts are numbered 4, 6, 7, 2019 and 2020. */
export interface Setting {
  base: string;
  draft: number;
}

export interface Located extends Setting {
  schema: unknown;
}

const ROOT_URL = "file:///values.schema.json";
const LATEST_DRAFT = 2020;
const DATA_KEYWORDS = new Set(["const", "default", "enum", "examples"]);
const NAMED_SCHEMAS = new Set([
  "properties",
  "patternProperties",
  "definitions",
  "$defs",
  "dependencies",
  "dependentSchemas",
]);

/** The setting inside a schema, which its `$schema` and `$id` may change. */
export function settingWithin(schema: SchemaObject, outer: Setting): Setting {
  if (schema.$schema === undefined && schema.$id === undefined && schema.id === undefined) return outer;
  const named = /draft(?:-0|\/)(\d+)/.exec(String(schema.$schema))?.[1];
  const draft = named ? Number(named) : outer.draft;
  const id = idOf(schema, draft);
  return { draft, base: id ? (split(id, outer.base)?.url ?? outer.base) : outer.base };
}

function idOf(schema: SchemaObject, draft: number): string | undefined {
  const id = draft === 4 ? schema.id : schema.$id;
  return typeof id === "string" && (draft >= 2019 || schema.$ref === undefined) ? id : undefined;
}

function split(reference: string, base: string): { url: string; fragment: string } | undefined {
  const [address = "", fragment = ""] = reference.split("#");
  try {
    return { url: address ? new URL(address, base).href : base, fragment: decodeURIComponent(fragment) };
  } catch {
    return undefined;
  }
}

/** A chart's schema, with the documents and anchors that its references can reach. */
export class SchemaLibrary {
  readonly root: Located;
  readonly missing = new Set<string>();
  private readonly named = new Map<string, Located>();
  private readonly unindexed: Located[] = [];
  private readonly resolved = new Map<string, Located>();

  constructor(
    content: Uint8Array,
    readonly file: string,
    private readonly remote?: ReadonlyMap<string, Uint8Array>,
  ) {
    this.root = this.load(content, ROOT_URL, file);
  }

  /** Where a reference leads, with the setting around that place. */
  resolve(reference: string, base: string): Located {
    const key = `${base} ${reference}`;
    const found = this.resolved.get(key) ?? this.find(reference, base);
    if (!found) throw new Error(`${this.file}: the reference ${reference} leads nowhere`);
    this.resolved.set(key, found);
    return found;
  }

  anchor(name: string, base: string): Located | undefined {
    return this.lookUp(`${base}#${name}`);
  }

  private load(content: Uint8Array, url: string, file: string): Located {
    const text = decodeText(content, file);
    let schema: unknown;
    try {
      schema = JSON.parse(text);
    } catch (error) {
      throw new Error(`${file}: ${(error as Error).message}`);
    }
    if (!isRecord(schema) && typeof schema !== "boolean") throw new Error(`${file}: a schema must be an object`);
    const document = { schema, base: url, draft: LATEST_DRAFT };
    this.named.set(url, document);
    if (isRecord(schema)) this.named.set(settingWithin(schema, document).base, document);
    this.unindexed.push(document);
    return document;
  }

  /** Most schemas refer only to their own root, so the search for `$id` and anchors waits until one is asked for. */
  private lookUp(name: string): Located | undefined {
    if (!this.named.has(name)) for (const document of this.unindexed.splice(0)) this.index(document.schema, document);
    return this.named.get(name);
  }

  private index(schema: unknown, outer: Setting): void {
    if (Array.isArray(schema)) for (const item of schema) this.index(item, outer);
    if (!isRecord(schema)) return;
    const setting = settingWithin(schema, outer);
    const place = { schema, base: outer.base, draft: outer.draft };
    if (!this.named.has(setting.base)) this.named.set(setting.base, place);
    for (const anchor of [schema.$anchor, schema.$dynamicAnchor, idOf(schema, setting.draft)?.split("#")[1]]) {
      if (typeof anchor === "string" && anchor) this.named.set(`${setting.base}#${anchor}`, place);
    }
    for (const [keyword, value] of Object.entries(schema)) {
      if (!DATA_KEYWORDS.has(keyword))
        this.index(NAMED_SCHEMAS.has(keyword) && isRecord(value) ? Object.values(value) : value, setting);
    }
  }

  private find(reference: string, base: string): Located | undefined {
    const target = split(reference, base);
    if (!target) return undefined;
    const { url, fragment } = target;
    const content = this.remote?.get(url);
    let place = this.lookUp(url) ?? (content && this.load(content, url, url));
    if (!place) return this.outside(url);
    if (fragment && !fragment.startsWith("/")) return this.anchor(fragment, url);
    for (const key of pointerKeys(fragment)) {
      const schema: unknown = place.schema;
      if (typeof schema !== "object" || schema === null || !Object.hasOwn(schema, key)) return undefined;
      const { base, draft } = settingWithin(schema as SchemaObject, place);
      place = { base, draft, schema: (schema as SchemaObject)[key] };
    }
    return place;
  }

  /** A render reads nothing itself. As in Helm, a URN passes anything. */
  private outside(url: string): Located | undefined {
    if (!/^(?:https?|urn):/.test(url)) return undefined;
    if (!/^urn:|^https?:\/\/json-schema\.org\//.test(url)) this.missing.add(url);
    return { schema: true, base: url, draft: LATEST_DRAFT };
  }
}
