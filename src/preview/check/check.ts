import { isOwnerKind } from "../../api/kinds.ts";
import { describe, dig } from "../../api/object.ts";
import { stringOfBytes } from "../../gocompat/bytes.ts";
import { redact } from "../../render/flux/redact.ts";
import { placeInFleet } from "../plan/compare.ts";
import { secretValues } from "../plan/fields.ts";
import { listAt } from "../sources/generated.ts";
import { isOwner } from "../walk/index.ts";
import type { Place, Unit, Units } from "../walk/unit.ts";
import type { Walked } from "../walk/walk.ts";
import { Schemas } from "./schemas.ts";

export interface Finding extends Partial<Place> {
  severity: "error" | "warning";
  rule: "build" | "schema" | "dependency" | "cycle" | "variable" | "ownership" | "input";
  message: string;
}

function dependenciesOf({ owner: { object } }: Unit): string[] {
  return listAt(object, "spec", "dependsOn").flatMap((ref) => {
    const kind = String(dig(ref, "kind") ?? object.kind);
    const name = `${kind}/${dig(ref, "namespace") || object.metadata.namespace}/${dig(ref, "name")}`;
    return isOwnerKind(kind) ? [name] : [];
  });
}

function cyclesIn(units: Units): string[][] {
  const done = new Set<string>();
  const visit = (name: string, trail: string[]): string[][] => {
    if (trail.includes(name)) return [[...trail.slice(trail.indexOf(name)), name]];
    const unit = units.get(name);
    if (!unit || done.has(name)) return [];
    done.add(name);
    return dependenciesOf(unit).flatMap((next) => visit(next, [...trail, name]));
  };
  return [...units.keys()].flatMap((name) => visit(name, []));
}

class Check {
  readonly findings: Finding[] = [];
  readonly #holders = new Map<string, string>();
  readonly #schemas: Schemas;

  constructor(private readonly walked: Walked) {
    this.#schemas = new Schemas(walked.side.index.crds);
  }

  run(): void {
    const { units } = this.walked;
    const isComplete = [...units.values()].every(({ error }) => !error);
    for (const unit of units.values()) {
      this.#rendering(unit);
      this.#objects(unit);
      for (const name of dependenciesOf(unit).filter((each) => !units.has(each))) {
        const message = `${unit.name} depends on ${name}, which is not in the repository`;
        this.#add(isComplete ? "error" : "warning", "dependency", this.#at(unit.owner.place, ["dependsOn"]), message);
      }
    }
    for (const cycle of cyclesIn(units)) {
      const place = this.#at(units.get(cycle[0] ?? "")?.owner.place, ["dependsOn"]);
      this.#add("error", "cycle", place, `dependency cycle: ${cycle.join(" → ")}`);
    }
  }

  #rendering({ name, owner, error, warnings, unset, lacksInputs }: Unit): void {
    if (error) {
      const [, file = "", line, rest] = /^([^\s:]+):(\d+):(?:\d+:)? (.*)$/s.exec(error) ?? [];
      const isHere = this.walked.side.files.kind(file) === "file";
      this.#add(
        "error",
        "build",
        isHere ? { file, line: Number(line) } : owner.place,
        `${name}: ${isHere ? rest : error}`,
      );
    }
    for (const warning of warnings) this.#add("warning", "input", owner.place, `${name}: ${warning}`);
    for (const { name: variable, object, place } of unset) {
      const message = `${object}: the variable ${variable} is not set by ${name}`;
      this.#add(
        lacksInputs ? "warning" : "error",
        "variable",
        this.#at(place, [], `\${${variable}`) ?? owner.place,
        message,
      );
    }
  }

  #objects(unit: Unit): void {
    for (const declared of unit.objects) {
      const { object, template, role, place: own } = declared;
      const subject = `${describe(object)}${template ? ` (${template})` : ""}`;
      for (const { path, problem } of this.#schemas.violationsOf(object)) {
        this.#add(
          "error",
          "schema",
          own ? this.#at(own, path) : unit.owner.place,
          `${subject}: ${path.join(".")} ${problem}`,
        );
      }
      const id = placeInFleet(unit, declared);
      const holder = role ? unit.name : (this.#holders.get(id) ?? unit.name);
      if (!role) this.#holders.set(id, holder);
      const isRoot = isOwner(object) && describe(object) === holder;
      if (holder === unit.name || isRoot) continue;
      this.#add(
        "error",
        "ownership",
        own ?? unit.owner.place,
        `${subject} is declared by both ${holder} and ${unit.name}`,
      );
    }
  }

  /** Narrows an object's place to the line of a field, as far as its own document has it. */
  #at(place: Place | undefined, path: string[], text?: string): Place | undefined {
    const bytes = place && this.walked.side.files.read(place.file);
    if (!place || !bytes) return place;
    const lines = stringOfBytes(bytes).split("\n");
    const end = lines.findIndex((line, index) => index >= place.line && line.startsWith("---"));
    let at = place.line - 1;
    const advance = (matches: (line: string) => boolean): void => {
      at = Math.max(
        at,
        lines.findIndex((line, index) => index >= at && (end < 0 || index < end) && matches(line)),
      );
    };
    for (const key of path) advance((line) => line.replace(/^[\s-]*/, "").startsWith(`${key}:`));
    if (text) advance((line) => line.includes(text));
    return { file: place.file, line: at + 1 };
  }

  #add(severity: Finding["severity"], rule: Finding["rule"], place: Place | undefined, message: string): void {
    this.findings.push({ severity, rule, file: place?.file, line: place?.line, message });
  }
}

export function check(walked: Walked): Finding[] {
  const run = new Check(walked);
  run.run();
  const secrets = secretValues(walked.units);
  return run.findings.map((each) =>
    each.rule === "build" ? { ...each, message: redact(each.message, secrets) } : each,
  );
}
