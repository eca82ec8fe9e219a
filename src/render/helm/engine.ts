import { compareStrings, stringOfBytes } from "../../gocompat/bytes.ts";
import { bound, type Functions, type FunctionTable, fn } from "../../gocompat/signature.ts";
import { Chance } from "../../gocompat/sprig/chance.ts";
import { sprig } from "../../gocompat/sprig/sprig.ts";
import { builtins } from "../../gocompat/template/builtins.ts";
import { INLINE_FILE, Refusal } from "../../gocompat/template/errors.ts";
import { compileProgram, Execution, type Program } from "../../gocompat/template/execution.ts";
import { checkTextLength } from "../../gocompat/template/limits.ts";
import { decodeText } from "../../gocompat/text.ts";
import { dict, fromData } from "../../gocompat/value.ts";
import type { Chart, ChartFile } from "./chart.ts";
import { conversions } from "./conversions.ts";
import type { RenderOptions } from "./release.ts";
import { type Scope, within } from "./scope.ts";

class ChartExecution extends Execution {
  readonly chance: Chance;
  private readonly inlinePrograms = new Map<string, Program>();

  constructor(readonly options: RenderOptions) {
    super(options.timeout);
    this.chance = new Chance(options);
  }

  tpl(text: string, data: unknown): string {
    if (!text.includes("{{")) return withoutMissing(text);
    const program = this.inlinePrograms.get(text) ?? compileProgram(text, INLINE_FILE, templateFunctions);
    this.inlinePrograms.set(text, program);
    return withoutMissing(this.inline(program, data));
  }
}

/** Go prints this for a missing value, and Helm strikes it from the output wherever it came from. */
function withoutMissing(text: string): string {
  return text.replaceAll("<no value>", "");
}

const helmFunctions: Functions = {
  ...conversions,
  include: bound(["string", "any"], (execution: ChartExecution, name, data) => execution.include(name, data)),
  tpl: bound(["string", "any"], (execution: ChartExecution, text, data) => execution.tpl(text, data)),
  required: fn(["string", "any"], (message, value) => {
    if (value === null || value === "") throw new Refusal(message);
    return value;
  }),
  lookup: bound(["string", "string", "string", "string"], ({ options }: ChartExecution, ...query) => {
    const found = options.lookup?.(...query);
    // Whole numbers in a live object are int64, unlike those in values.
    return found ? fromData(found, (number) => (Number.isInteger(number) ? BigInt(number) : number)) : dict();
  }),
  getHostByName: bound(["string"], ({ options }: ChartExecution, name) => options.resolveHost?.(name) ?? ""),
};

export const templateFunctions: FunctionTable = new Map([builtins, ...sprig, helmFunctions].flatMap(Object.entries));

const programs = new WeakMap<ChartFile, Program>();

function textOf({ data }: ChartFile, path: string): string {
  const isUtf16 = (data[0] === 0xff && data[1] === 0xfe) || (data[0] === 0xfe && data[1] === 0xff);
  return isUtf16 ? decodeText(data, path) : stringOfBytes(data);
}

/** Compiles a file once in the life of its chart. Files of equal text, as in a library vendored twice, share the work. */
function programOf(file: ChartFile, path: string, byText: Map<string, Program>): Program {
  const known = programs.get(file);
  if (known) return known;
  const text = textOf(file, path);
  const program = byText.get(text) ?? compileProgram(text, path, templateFunctions);
  byText.set(text, program);
  programs.set(file, program);
  return program;
}

/** Frees what was compiled for a chart that stays loaded, but is unlikely to render again. */
export function forgetPrograms({ templates, dependencies }: Chart): void {
  for (const file of templates) programs.delete(file);
  dependencies.forEach(forgetPrograms);
}

function isPartial(path: string): boolean {
  return path[path.lastIndexOf("/") + 1] === "_";
}

/** Helm takes the deepest files first and goes against the alphabet, so a parent's definition replaces a subchart's. */
function inHelmOrder(scopes: Scope[]): { path: string; file: ChartFile; scope: Scope }[] {
  const entries = scopes.flatMap((scope) =>
    scope.chart.templates
      .filter(({ name }) => scope.chart.metadata.type !== "library" || isPartial(name))
      .map((file) => {
        const path = `${scope.path}/${file.name}`;
        return [path, { path, depth: path.split("/").length, file, scope }] as const;
      }),
  );
  return [...new Map(entries).values()].sort(
    (left, right) => right.depth - left.depth || compareStrings(right.path, left.path),
  );
}

/** The output of every template but the partials, by path. */
export function runTemplates(
  scopes: Scope[],
  options: RenderOptions,
): { files: Map<string, string>; isVolatile: boolean } {
  const execution = new ChartExecution(options);
  const templates = inHelmOrder(scopes);
  const byText = new Map<string, Program>();
  const { partials = byText } = options;
  for (const { path, file } of templates)
    execution.add(path, programOf(file, path, isPartial(path) ? partials : byText));
  const files = new Map<string, string>();
  let length = 0;
  for (const { path, scope } of templates) {
    if (isPartial(path)) continue;
    execution.chance.enter(path);
    const text = within(scope, path, (dot) => execution.include(path, dot));
    length += text.length;
    checkTextLength(length);
    files.set(path, withoutMissing(text));
  }
  return { files, isVolatile: execution.chance.wasUsed };
}

/** The name that a `--name-template` gives. */
export function renderNameTemplate(template: string): string {
  return new ChartExecution({ release: { name: "", namespace: "" } }).tpl(template, null);
}
