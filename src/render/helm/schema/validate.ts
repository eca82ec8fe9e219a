import { isRecord } from "../../../api/object.ts";
import { compileRegexp } from "../../../gocompat/regexp.ts";
import { formatPointer } from "../../patch/pointer.ts";
import { checkAssertions, kindProblem, missingProperties } from "./assertions.ts";
import { type Located, type SchemaLibrary, type SchemaObject, type Setting, settingWithin } from "./library.ts";

export interface Violation {
  /** A JSON pointer into the values. */
  path: string;
  problem: string;
  causes?: Violation[];
}

const MAX_DEPTH = 400;
const MAX_STEPS = 5_000_000;

interface Run {
  library: SchemaLibrary;
  steps: number;
}

/** One schema applied to one value. */
class Check {
  readonly violations: Violation[] = [];
  /** The keys or indexes that some keyword has looked at, for the `unevaluated` keywords. */
  private readonly seen: (string | number)[] = [];
  private readonly setting: Setting;
  private readonly depth: number;

  constructor(
    private readonly run: Run,
    schema: unknown,
    outer: Setting,
    private readonly value: unknown,
    /** Where the value lies in its parent's, if it is not the same one. */
    private readonly key?: string | number,
    private readonly parent?: Check,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
    if (this.depth > MAX_DEPTH || ++run.steps > MAX_STEPS)
      throw new Error("the schema refers to itself without end, or is too intricate");
    this.setting = isRecord(schema) ? settingWithin(schema, outer) : outer;
    if (schema === false) this.report("no value is allowed here");
    else if (isRecord(schema)) this.apply(schema);
  }

  private get path(): string {
    return (this.parent?.path ?? "") + formatPointer(this.key === undefined ? [] : [String(this.key)]);
  }

  private get passes(): boolean {
    return this.violations.length === 0;
  }

  private report(problem: string, causes?: Check[]): void {
    this.violations.push({ path: this.path, problem, causes: causes?.flatMap((check) => check.violations) });
  }

  /** Tries another schema on the same value. */
  private attempt(schema: unknown, setting: Setting = this.setting): Check {
    const check = new Check(this.run, schema, setting, this.value, undefined, this);
    if (check.passes) for (const key of check.seen) this.seen.push(key);
    return check;
  }

  private require(check: Check): void {
    for (const violation of check.violations) this.violations.push(violation);
  }

  private member(schema: unknown, key: string | number): Check {
    return new Check(this.run, schema, this.setting, (this.value as SchemaObject)[key], key, this);
  }

  private requireMember(schema: unknown, key: string | number): void {
    this.seen.push(key);
    this.require(this.member(schema, key));
  }

  private apply(schema: SchemaObject): void {
    const { value, setting } = this;
    // Before draft 2019-09, the siblings of a reference do not count.
    const problem = setting.draft < 2019 && schema.$ref ? undefined : kindProblem(schema, value, setting.draft);
    if (problem) this.report(problem);
    else this.references(schema);
    if (problem || (setting.draft < 2019 && schema.$ref)) return;
    checkAssertions(schema, value, (found) => this.report(found));
    if (Array.isArray(value)) this.items(schema, value);
    else if (isRecord(value)) this.properties(schema, value);
    this.combinations(schema);
    const rest = Array.isArray(value)
      ? schema.unevaluatedItems
      : isRecord(value)
        ? schema.unevaluatedProperties
        : undefined;
    if (rest === undefined || setting.draft < 2019) return;
    const seen = new Set(this.seen);
    for (const key of Array.isArray(value) ? value.keys() : Object.keys(value as object))
      if (!seen.has(key)) this.requireMember(rest, key);
  }

  private references({ $ref, $dynamicRef, $recursiveRef }: SchemaObject): void {
    for (const reference of [$ref, $dynamicRef, $recursiveRef]) {
      if (typeof reference !== "string") continue;
      const written = this.run.library.resolve(reference, this.setting.base);
      const target = reference === $ref ? written : this.outermost(written);
      this.require(this.attempt(target.schema, target));
    }
  }

  /** A dynamic reference leads to the outermost schema in play that has the same anchor. */
  private outermost(target: Located): Located {
    const { $dynamicAnchor: name, $recursiveAnchor: isRecursive } = isRecord(target.schema)
      ? target.schema
      : ({} as SchemaObject);
    let found = target;
    for (let check: Check | undefined = this; check; check = check.parent) {
      const { library } = this.run;
      const { base } = check.setting;
      const rival =
        typeof name === "string" ? library.anchor(name, base) : isRecursive ? library.resolve("#", base) : undefined;
      if (rival && isRecord(rival.schema) && (rival.schema.$dynamicAnchor || rival.schema.$recursiveAnchor))
        found = rival;
    }
    return found;
  }

  private combinations(schema: SchemaObject): void {
    const { allOf, anyOf, oneOf, not } = schema;
    if (Array.isArray(allOf)) for (const part of allOf) this.require(this.attempt(part));
    if (Array.isArray(anyOf)) {
      const checks = anyOf.map((part) => this.attempt(part));
      if (!checks.some((check) => check.passes)) this.report("'anyOf' failed", checks);
    }
    if (Array.isArray(oneOf)) {
      const checks = oneOf.map((part) => this.attempt(part));
      const matched = checks.flatMap((check, at) => (check.passes ? [at] : []));
      if (matched.length === 0) this.report("'oneOf' failed, none matched", checks);
      if (matched.length > 1) this.report(`'oneOf' failed, subschemas ${matched.join(", ")} matched`);
    }
    if (not !== undefined && new Check(this.run, not, this.setting, this.value, undefined, this).passes)
      this.report("'not' failed");
    if (schema.if !== undefined && this.setting.draft >= 7) {
      this.require(this.attempt(this.attempt(schema.if).passes ? schema.then : schema.else));
    }
  }

  private items(schema: SchemaObject, list: unknown[]): void {
    const { draft } = this.setting;
    const isOldTuple = Array.isArray(schema.items);
    const tuple = isOldTuple ? schema.items : draft >= 2020 ? schema.prefixItems : undefined;
    const rest = isOldTuple ? schema.additionalItems : schema.items;
    for (const at of list.keys()) {
      const itemSchema = Array.isArray(tuple) && at < tuple.length ? tuple[at] : rest;
      if (itemSchema !== undefined) this.requireMember(itemSchema, at);
    }
    if (schema.contains === undefined || draft < 6) return;
    const matching = [...list.keys()].filter((at) => this.member(schema.contains, at).passes);
    if (draft >= 2020) for (const at of matching) this.seen.push(at);
    const { minContains = 1, maxContains = Infinity } = draft >= 2019 ? schema : ({} as SchemaObject);
    if (matching.length < Number(minContains))
      this.report(`at least ${minContains} items must match the 'contains' schema`);
    if (matching.length > Number(maxContains))
      this.report(`at most ${maxContains} items may match the 'contains' schema`);
  }

  private properties(schema: SchemaObject, map: SchemaObject): void {
    const { properties, patternProperties, additionalProperties, propertyNames } = schema;
    const patterns = isRecord(patternProperties) ? Object.entries(patternProperties) : [];
    const unknown: string[] = [];
    for (const key of Object.keys(map)) {
      const applying: unknown[] = [];
      for (const [pattern, part] of patterns) if (compileRegexp(pattern).test(key)) applying.push(part);
      if (isRecord(properties) && Object.hasOwn(properties, key)) applying.push(properties[key]);
      if (applying.length === 0 && additionalProperties === false) unknown.push(`'${key}'`);
      else if (applying.length === 0 && additionalProperties !== undefined) applying.push(additionalProperties);
      for (const part of applying) this.requireMember(part, key);
      if (propertyNames === undefined || this.setting.draft < 6) continue;
      const name = new Check(this.run, propertyNames, this.setting, key, undefined, this);
      if (!name.passes) this.report(`invalid property name '${key}'`, [name]);
    }
    if (unknown.length > 0) this.report(`additional properties ${unknown.join(", ")} not allowed`);
    this.dependents(schema, map);
  }

  private dependents({ dependencies, dependentRequired, dependentSchemas }: SchemaObject, map: SchemaObject): void {
    for (const rules of this.setting.draft >= 2019
      ? [dependencies, dependentRequired, dependentSchemas]
      : [dependencies]) {
      for (const [key, rule] of isRecord(rules) ? Object.entries(rules) : []) {
        if (!Object.hasOwn(map, key)) continue;
        const missing = missingProperties(rule, map);
        if (missing) this.report(`${missing}, which '${key}' needs`);
        else this.require(this.attempt(rule));
      }
    }
  }
}

/** JSON Schema, drafts 4 to 2020-12, by interpretation: a chart's schema never becomes code. */
export function validate(library: SchemaLibrary, value: unknown): Violation[] {
  try {
    return new Check({ library, steps: 0 }, library.root.schema, library.root, value).violations;
  } catch (error) {
    const { message } = error as Error;
    throw message.startsWith(library.file) ? error : new Error(`${library.file}: ${message}`);
  }
}
