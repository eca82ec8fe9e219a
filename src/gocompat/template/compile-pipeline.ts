import type { GoFunction, Parameter } from "../signature.ts";
import { isDict, isTrue, Struct, typeOf } from "../value.ts";
import { checkArgument, constantArgument } from "./arguments.ts";
import { TemplateError } from "./errors.ts";
import type { Frame } from "./frame.ts";
import { checkTextLength, OUTPUT_TOO_LONG } from "./limits.ts";
import type { Fields, FunctionName, Operand, Pipeline, Span } from "./syntax.ts";

export type Expression = (frame: Frame, dot: unknown) => unknown;

/** What a command is given: its written operands, then the value of the stage before it. */
interface Call extends Span {
  operands: Operand[];
  piped: Expression | undefined;
}

const ENGINE_LIMITS = new Map([
  ["Maximum call stack size exceeded", "a value or a chain of calls is nested too deeply"],
  ["Invalid string length", OUTPUT_TOO_LONG],
]);

function failing(span: Span, what: string): Expression {
  return () => {
    throw new TemplateError(span, what);
  };
}

export function callFailure(error: unknown, span: Span, prefix: string): TemplateError {
  if (error instanceof TemplateError) return error.through(span, prefix);
  const { message } = error as Error;
  const reason = ENGINE_LIMITS.get(message) ?? message;
  return new TemplateError(span, `${prefix}: ${reason}`, error);
}

/** The value of a pipeline, without touching its variables. A null still has to become "no value". */
export function compileCommands({ commands }: Pipeline): Expression {
  let stage = compileCommand(commands[0] as Operand[], undefined);
  for (let at = 1; at < commands.length; at++) stage = compileCommand(commands[at] as Operand[], stage);
  return stage;
}

/** Like `compileCommands`, but sets the pipeline's variable. */
export function compilePipeline(pipeline: Pipeline): Expression {
  const value = compileCommands(pipeline);
  if (pipeline.slots.length === 0) return value;
  const slot = pipeline.slots[0] as number;
  if (slot < 0) return failing(pipeline, "undefined variable");
  return (frame, dot) => {
    const result = value(frame, dot) ?? undefined;
    frame.variables[slot] = result;
    return result;
  };
}

function compileCommand(command: Operand[], piped: Expression | undefined): Expression {
  const head = command[0] as Operand;
  if (head.is === "literal" && head.value === null) return failing(head, "nil is not a command");
  if (command.length === 1 && !piped) return compileOperand(head);
  const call = {
    start: head.start,
    end: (command[command.length - 1] as Operand).end,
    operands: command.slice(1),
    piped,
  };
  if (head.is === "function") return compileFunction(head, call);
  return head.is === "fields" ? compileFields(head, call) : failing(call, "can't give argument to non-function");
}

function compileOperand(operand: Operand): Expression {
  switch (operand.is) {
    case "dot":
      return (_, dot) => dot;
    case "literal": {
      const { value } = operand;
      return () => value;
    }
    case "variable": {
      const { slot } = operand;
      return slot < 0 ? failing(operand, "undefined variable") : (frame) => frame.variables[slot];
    }
    case "pipeline": {
      const value = compilePipeline(operand);
      return (frame, dot) => value(frame, dot) ?? undefined;
    }
    case "fields":
      return compileFields(operand, undefined);
    case "function":
      return compileFunction(operand, bareCall(operand));
  }
}

function bareCall({ start, end }: Span): Call {
  return { start, end, operands: [], piped: undefined };
}

/** A constant is fitted to its parameter here. Any other operand is checked once it has a value. */
function compileArgument(operand: Operand, parameter: Parameter): Expression {
  if (operand.is !== "literal") {
    const value = compileOperand(operand);
    if (parameter === "any") return (frame, dot) => value(frame, dot) ?? null;
    return (frame, dot) => checkArgument(value(frame, dot), parameter, operand);
  }
  const constant = constantArgument(operand, parameter);
  if (constant === undefined) return failing(operand, `expected ${parameter}; found ${typeOf(operand.value).name}`);
  return () => constant;
}

function compileFunction({ name, target }: FunctionName, call: Call): Expression {
  const isLogic = (name === "and" || name === "or") && (call.piped || call.operands.length > 0);
  return isLogic ? compileLogic(name === "or", call) : compileCall(name, target, call);
}

/** `and` and `or` stop at the first operand that decides. */
function compileLogic(decidingTruth: boolean, { operands, piped }: Call): Expression {
  const values = operands.map(compileOperand);
  return (frame, dot) => {
    const final = piped?.(frame, dot);
    let value: unknown;
    for (let at = 0; at < values.length; at++) {
      value = (values[at] as Expression)(frame, dot);
      if (isTrue(value) === decidingTruth) return value;
    }
    return piped ? final : value;
  };
}

type Invocation = (frame: Frame, dot: unknown, receiver?: unknown) => unknown;

function compileCall(name: string, target: GoFunction, call: Call): Invocation {
  const { parameters, rest } = target;
  const { operands, piped } = call;
  const count = operands.length + (piped ? 1 : 0);
  if (rest ? count < parameters.length : count !== parameters.length) {
    const wanted = `${rest ? "at least " : ""}${parameters.length}`;
    return failing(call, `wrong number of args for ${name}: want ${wanted} got ${count}`);
  }
  const parameterAt = (at: number) => parameters[at] ?? (rest as Parameter);
  const written = operands.map((operand, at) => compileArgument(operand, parameterAt(at)));
  const last = parameterAt(count - 1);
  return (frame, dot, receiver = frame.execution) => {
    // An earlier stage runs before this one's operands, and either may change a map.
    const final = piped?.(frame, dot) ?? undefined;
    const values: unknown[] = new Array(count);
    for (let at = 0; at < written.length; at++) values[at] = (written[at] as Expression)(frame, dot);
    if (piped) values[count - 1] = checkArgument(final, last, call);
    try {
      const result = invoke(target, receiver, values);
      if (typeof result === "string") checkTextLength(result.length);
      return result;
    } catch (error) {
      throw callFailure(error, call, `error calling ${name}`);
    }
  };
}

/** The common shapes are spelt out, since a call with a spread is slow. */
function invoke({ parameters, rest, takesContext, call }: GoFunction, receiver: unknown, values: unknown[]): unknown {
  const { length } = parameters;
  if (takesContext) return length === 2 ? call(receiver, values[0], values[1]) : call(receiver, ...values);
  if (!rest) return length === 1 ? call(values[0]) : length === 2 ? call(values[0], values[1]) : call(...values);
  if (length === 0) return call(values);
  const others = values.slice(length);
  return length === 1 ? call(values[0], others) : call(...values.slice(0, length), others);
}

function fieldOf(receiver: unknown, name: string, span: Span): unknown {
  if (receiver === undefined) return undefined;
  if (receiver === null) throw new TemplateError(span, `nil pointer evaluating interface {}.${name}`);
  const type = typeOf(receiver);
  if (isDict(receiver)) return receiver[name] ?? type.zero ?? null;
  if (receiver instanceof Struct && name in receiver.fields) return receiver.fields[name];
  throw new TemplateError(span, `can't evaluate field ${name} in type ${type.name}`);
}

/** Reads one field of the receiver, or calls its method of that name. */
function compileStep(name: string, span: Span, call: Call | undefined): Invocation {
  let known: { method: GoFunction; invoke: Invocation } | undefined;

  return (frame, dot, receiver) => {
    const method = name < "[" ? typeOf(receiver).methods?.[name] : undefined;
    if (method) {
      if (known?.method !== method) known = { method, invoke: compileCall(name, method, call ?? bareCall(span)) };
      return known.invoke(frame, dot, receiver);
    }
    const value = fieldOf(receiver, name, span);
    if (call && receiver !== undefined) throw new TemplateError(call, `${name} is not a method but has arguments`);
    return value;
  };
}

function compileFields(fields: Fields, call: Call | undefined): Expression {
  // The first name is the empty one before the first dot.
  const names = fields.path.split(".");
  const origin = fields.of && compileOperand(fields.of);
  const plainSteps = call ? names.length - 1 : names.length;
  let steps: (Invocation | undefined)[] | undefined;
  return (frame, dot) => {
    let value = origin ? origin(frame, dot) : dot;
    for (let at = 1; at < names.length; at++) {
      const name = names[at] as string;
      const found = at < plainSteps && isDict(value) ? value[name] : undefined;
      if (found !== undefined) value = found;
      else if (at < plainSteps && name >= "a") value = fieldOf(value, name, fields);
      else {
        steps ??= [];
        steps[at] ??= compileStep(name, fields, at < plainSteps ? undefined : call);
        value = (steps[at] as Invocation)(frame, dot, value);
      }
    }
    return value;
  };
}
