import { emitString, lineBreak, marginOf } from "./emit-string.ts";
import { compareKeys } from "./key-order.ts";
import { parseYaml } from "./parse.ts";
import { Printed } from "./printed.ts";
import { formatFloat } from "./resolve.ts";

const maxDepth = 1000;
const smallMap = 24;

type KeyOrder = (a: string, b: string) => number;
type Mapping = Record<string, unknown>;

/** The value goes through JSON first, where a whole float turns into an integer if it fits 64 bits. */
function emitNumber(value: number): string {
  if (!Number.isFinite(value)) throw new Error(`json: unsupported value: ${value}`);
  return Number.isInteger(value) && value > -(2 ** 63) && value < 2 ** 64 ? String(value) : formatFloat(value);
}

function isSimpleKey(key: string): boolean {
  return (key.length <= 42 || Buffer.byteLength(key) <= 128) && !lineBreak.test(key);
}

class Emitter {
  /** What comes before `text`: it is cut at each value that was printed ahead. */
  readonly parts: (string | Buffer)[] = [];
  text = "";

  constructor(private readonly order: KeyOrder) {}

  /** A node whose first line is already indented to `indent`. */
  node(value: unknown, indent: number, depth: number): void {
    if (typeof value !== "object" || value === null) this.scalar(value, indent, indent || 2);
    else this.collection(value, indent, depth, false);
  }

  private scalar(value: unknown, column: number, indent: number): void {
    if (typeof value !== "string") {
      this.text += `${typeof value === "number" ? emitNumber(value) : String(value ?? null)}\n`;
      return;
    }
    const written = emitString(value, column, indent);
    this.text += written;
    // Only a block takes the line break that ends its value. Looking at `written` would flatten it for nothing.
    const last = value === "" ? 0 : value.charCodeAt(value.length - 1);
    const endsLine = (last === 10 || last === 0x2028 || last === 0x2029) && written.charCodeAt(0) === 124;
    if (!endsLine) this.text += "\n";
  }

  /** After a key, a collection starts on a new line unless it is empty. */
  private collection(value: object, indent: number, depth: number, afterKey: boolean): void {
    if (depth > maxDepth) throw new Error(`a value holds itself, or is nested deeper than ${maxDepth} levels`);
    if (value instanceof Printed) {
      this.printed(value, indent, depth, afterKey);
      return;
    }
    const entries: unknown[] = Array.isArray(value) ? value : this.keysOf(value as Mapping);
    if (entries.length === 0) this.text += `${afterKey ? " " : ""}${Array.isArray(value) ? "[]" : "{}"}\n`;
    else if (afterKey) this.text += "\n";
    for (let at = 0; at < entries.length; at++) {
      if (at > 0 || afterKey) this.text += marginOf(indent);
      const entry = entries[at];
      if (entries === value) {
        this.text += "- ";
        this.node(entry, indent + 2, depth + 1);
      } else this.pair(entry as string, (value as Mapping)[entry as string], indent, depth + 1);
    }
  }

  private printed({ bytes, indent: printedAt }: Printed, indent: number, depth: number, afterKey: boolean): void {
    if (afterKey && printedAt === indent) {
      this.parts.push(this.text, bytes);
      this.text = "";
    } else this.collection(parseYaml(bytes.toString(), { mode: "helm" }) as object, indent, depth, afterKey);
  }

  /** Most maps are small and nearly in order, which an insertion sort is quickest for. */
  private keysOf(mapping: Mapping): string[] {
    const keys = Object.keys(mapping);
    if (keys.length > smallMap) return keys.filter((key) => mapping[key] !== undefined).sort(this.order);
    let count = 0;
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at] as string;
      if (mapping[key] === undefined) continue;
      let to = count++;
      for (; to > 0 && this.order(keys[to - 1] as string, key) > 0; to--) keys[to] = keys[to - 1] as string;
      keys[to] = key;
    }
    return count === keys.length ? keys : keys.slice(0, count);
  }

  private pair(key: string, value: unknown, indent: number, depth: number): void {
    if (!isSimpleKey(key)) {
      this.text += "? ";
      this.node(key, indent + 2, depth);
      this.text += `${marginOf(indent)}: `;
      this.node(value, indent + 2, depth);
      return;
    }
    const name = emitString(key, -Infinity, 0);
    this.text += name;
    if (typeof value !== "object" || value === null) {
      this.text += ": ";
      this.scalar(value, indent + name.length + 2, indent + 2);
    } else {
      this.text += ":";
      this.collection(value, Array.isArray(value) ? indent : indent + 2, depth, true);
    }
  }
}

/** The bytes that sigs.k8s.io/yaml writes for a JSON-like value, the final line break included. */
export function emitYaml(value: unknown, order: KeyOrder = compareKeys): string {
  const emitter = new Emitter(order);
  emitter.node(value, 0, 0);
  return emitter.parts.join("") + emitter.text;
}

/** The same bytes, with those of each value that was printed ahead as they are. */
export function emitYamlParts(value: unknown): (string | Buffer)[] {
  const emitter = new Emitter(compareKeys);
  emitter.node(value, 0, 0);
  return [...emitter.parts, emitter.text];
}

/** What follows the colon of a key whose value is this map, with its entries at `indent`. */
export function emitYamlAt(map: object, indent: number): string {
  const emitter = new Emitter(compareKeys);
  emitter.text = `\n${marginOf(indent)}`;
  emitter.node(map, indent, 0);
  return emitter.parts.join("") + emitter.text;
}
