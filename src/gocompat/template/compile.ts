import { show } from "../fmt/print.ts";
import { elementsOf, Integer, int, integerOf, isDict, isTrue, Struct, sortedKeys, typeOf } from "../value.ts";
import { callFailure, compileCommands, compilePipeline } from "./compile-pipeline.ts";
import { TemplateError } from "./errors.ts";
import { compileForesight } from "./foresight.ts";
import type { Frame } from "./frame.ts";
import { checkTextLength } from "./limits.ts";
import type { Branch, Pipeline, Statement, TemplateCall } from "./syntax.ts";

type Jump = "break" | "continue" | undefined;
type Step = (frame: Frame, dot: unknown) => Jump;

/** Most branches of a chart never run, so a list of statements compiles when it is first reached. */
export function compileList(list: Statement[] = []): Step {
  let steps: (Step | string)[] | undefined;
  return (frame, dot) => {
    steps ??= list.map(compileStatement);
    for (let at = 0; at < steps.length; at++) {
      const step = steps[at] as Step | string;
      if (typeof step === "string") frame.output += step;
      else {
        const jump = step(frame, dot);
        if (jump) return jump;
      }
    }
    return undefined;
  };
}

function compileStatement(statement: Statement): Step | string {
  if (typeof statement === "string") return statement;
  switch (statement.is) {
    case "pipeline":
      return compileAction(statement);
    case "if":
    case "with":
      return compileCondition(statement);
    case "range":
      return compileRange(statement);
    case "template":
      return compileTemplateCall(statement);
    default: {
      const { is } = statement;
      return () => is;
    }
  }
}

function printed(value: unknown, pipeline: Pipeline): string {
  if (value === undefined || value === null) return "<no value>";
  try {
    const text = show(value);
    return value instanceof Struct && !value.type.text ? text.replace(/^&/, "") : text;
  } catch (error) {
    throw callFailure(error, pipeline, "can't print the value");
  }
}

function compileAction(pipeline: Pipeline): Step {
  const evaluate = compilePipeline(pipeline);
  if (pipeline.slots.length > 0) return (frame, dot) => void evaluate(frame, dot);
  return (frame, dot) => {
    const value = evaluate(frame, dot);
    frame.output += typeof value === "string" ? value : printed(value, pipeline);
    return undefined;
  };
}

function compileCondition({ is, pipeline, body, otherwise }: Branch): Step {
  const evaluate = compilePipeline(pipeline);
  const foresee = is === "if" ? compileForesight(pipeline) : undefined;
  let whenTrue: Step | undefined;
  const whenFalse = otherwise && compileList(otherwise);
  return (frame, dot) => {
    const value = foresee?.(frame, dot) ?? evaluate(frame, dot);
    if (!isTrue(value)) return whenFalse?.(frame, dot);
    whenTrue ??= compileList(body);
    return whenTrue(frame, is === "with" ? value : dot);
  };
}

interface Sequence {
  length: number;
  key(at: number): unknown;
  item(at: number): unknown;
}

function sequenceOf(value: unknown, pipeline: Pipeline): Sequence {
  const items = value === undefined ? [] : elementsOf(value);
  if (items) return { length: items.length, key: int, item: (at) => items[at] };
  if (isDict(value)) {
    const keys = sortedKeys(value);
    const values = keys.map((key) => value[key]);
    return { length: keys.length, key: (at) => keys[at], item: (at) => values[at] };
  }
  const count = integerOf(value);
  if (count === undefined) throw new TemplateError(pipeline, `range can't iterate over a ${typeOf(value).name}`);
  if (pipeline.slots.length > 1)
    throw new TemplateError(pipeline, "can't use an integer to iterate over more than one variable");
  const item = (at: number): unknown => (value instanceof Integer ? new Integer(value.type, BigInt(at)) : BigInt(at));
  return { length: Number(count), key: item, item };
}

function compileRange({ pipeline, body, otherwise }: Branch): Step {
  const evaluate = compileCommands(pipeline);
  const each = compileList(body);
  const whenEmpty = otherwise && compileList(otherwise);
  const { slots } = pipeline;
  const [itemSlot, keySlot] = slots.toReversed();
  return (frame, dot) => {
    const value = evaluate(frame, dot) ?? undefined;
    if (slots.includes(-1)) throw new TemplateError(pipeline, "undefined variable");
    for (const slot of slots) frame.variables[slot] = value;
    const sequence = sequenceOf(value, pipeline);
    for (let at = 0; at < sequence.length; at++) {
      const item = sequence.item(at);
      if (itemSlot !== undefined) frame.variables[itemSlot] = item;
      if (keySlot !== undefined) frame.variables[keySlot] = sequence.key(at);
      if (each(frame, item) === "break") break;
      checkProgress(frame, pipeline);
    }
    // In Go, a `break` in the else branch of a range ends that range, while a `continue` reaches the one around it.
    return sequence.length <= 0 && whenEmpty?.(frame, dot) === "continue" ? "continue" : undefined;
  };
}

function checkProgress(frame: Frame, pipeline: Pipeline): void {
  try {
    checkTextLength(frame.output.length);
    frame.execution.tick();
  } catch (error) {
    throw callFailure(error, pipeline, "range stopped");
  }
}

function compileTemplateCall(call: TemplateCall): Step {
  const evaluate = call.pipeline && compilePipeline(call.pipeline);
  return (frame, dot) => {
    const data = evaluate?.(frame, dot);
    try {
      frame.output += frame.execution.include(call.name, data);
    } catch (error) {
      throw callFailure(error, call, "error calling template");
    }
    return undefined;
  };
}
