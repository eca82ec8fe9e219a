import { readFileSync } from "node:fs";
import { messageOf } from "../../api/errors.ts";
import { stringOfBytes } from "../../gocompat/bytes.ts";
import { parseJson } from "../../gocompat/json.ts";
import { dict } from "../../gocompat/value.ts";
import type { Values } from "../../render/helm/chart.ts";
import { type SetKind, setValues } from "../../render/helm/set-values.ts";
import { mergeValues, parseValues } from "../../render/helm/values.ts";

export interface ValueFlags {
  values?: string[];
  set?: string[];
  setString?: string[];
  setJson?: string[];
  setFile?: string[];
  setLiteral?: string[];
}

export function isWebAddress(text: string): boolean {
  return /^https?:\/\//.test(text);
}

/** `-` is standard input. */
function readLocal(path: string): Buffer {
  try {
    return readFileSync(path.trim() === "-" ? 0 : path);
  } catch (error) {
    throw new Error(
      `${path}: ${(error as NodeJS.ErrnoException).code === "ENOENT" ? "no such file" : messageOf(error)}`,
    );
  }
}

async function readValuesFile(location: string): Promise<Values> {
  if (!isWebAddress(location)) return parseValues(readLocal(location), location);
  const { download } = await import("./remote.ts");
  return parseValues(await download(location), new URL(location).pathname);
}

function assign(values: Values, flag: string, assignments: string, kind: SetKind): Values {
  try {
    if (kind === "json" && assignments.trim().startsWith("{"))
      return mergeValues(values, parseJson(assignments) as Values);
    setValues(values, assignments, kind);
    return values;
  } catch (error) {
    throw new Error(`failed parsing ${flag} data: ${messageOf(error)}`);
  }
}

/** Helm applies the kinds of flag in this order, whatever their order on the command line. */
export async function valuesFromFlags(flags: ValueFlags): Promise<Values> {
  let values: Values = dict();
  for (const location of flags.values ?? []) values = mergeValues(values, await readValuesFile(location));
  const kinds: [string, string[] | undefined, SetKind][] = [
    ["--set-json", flags.setJson, "json"],
    ["--set", flags.set, "typed"],
    ["--set-string", flags.setString, "string"],
    ["--set-file", flags.setFile, { readFile: (path) => stringOfBytes(readLocal(path)) }],
    ["--set-literal", flags.setLiteral, "literal"],
  ];
  for (const [flag, list = [], kind] of kinds) {
    for (const assignments of list) values = assign(values, flag, assignments, kind);
  }
  return values;
}
