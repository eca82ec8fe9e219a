// Charts write `if and (.Capabilities.APIVersions.Has "x") .Values.enabled`. Where the other operands settle such a
// condition, its question is not asked, so the output is not taken to depend on the answer.
import { isDict, isTrue, Struct, typeOf } from "../value.ts";
import type { Frame } from "./frame.ts";
import type { Operand, Pipeline } from "./syntax.ts";

/** "either" depends on a question alone. Undefined is for whatever may fail or have an effect. */
type Truth = boolean | "either" | undefined;

function commandOf({ slots, commands }: Pipeline): Operand[] | undefined {
  return slots.length === 0 && commands.length === 1 ? commands[0] : undefined;
}

function logicOf([head]: Operand[]): string | undefined {
  return head?.is === "function" && ["and", "or", "not"].includes(head.name) ? head.name : undefined;
}

function hasQuestion(pipeline: Pipeline): boolean {
  const asks = (operand: Operand): boolean =>
    operand.is === "pipeline" ? hasQuestion(operand) : operand.is === "fields" && operand.path.endsWith(".Has");
  return commandOf(pipeline)?.some(asks) ?? false;
}

class Foresight {
  constructor(
    private readonly frame: Frame,
    private readonly dot: unknown,
  ) {}

  ofCommand(command: Operand[] = []): Truth {
    const [head, ...operands] = command;
    if (!head) return undefined;
    if (operands.length === 0) return this.#ofOperand(head);
    const logic = logicOf(command);
    if (logic === "and" || logic === "or") return this.#ofChain(operands, logic === "or");
    const [only] = operands;
    if (!only || operands.length > 1) return undefined;
    if (!logic) return this.#isQuestion(head, only) ? "either" : undefined;
    const truth = this.#ofOperand(only);
    return typeof truth === "boolean" ? !truth : truth;
  }

  #ofChain(operands: Operand[], deciding: boolean): Truth {
    let result: Truth = !deciding;
    for (const operand of operands) {
      const truth = this.#ofOperand(operand);
      if (truth === deciding || truth === undefined) return truth;
      if (truth === "either") result = truth;
    }
    return result;
  }

  #ofOperand(operand: Operand): Truth {
    if (operand.is === "pipeline") return this.ofCommand(commandOf(operand));
    const value = this.#valueOf(operand);
    return value === undefined ? undefined : isTrue(value);
  }

  #isQuestion(head: Operand, argument: Operand): boolean {
    if (head.is !== "fields" || !head.path.endsWith(".Has")) return false;
    const receiver = this.#valueOf({ ...head, path: head.path.slice(0, -".Has".length) });
    return Boolean(typeOf(receiver).methods?.Has?.isQuestion) && typeof this.#valueOf(argument) === "string";
  }

  /** Undefined unless it takes no more than plain reads of what exists. */
  #valueOf(operand: Operand): unknown {
    if (operand.is === "literal") return operand.value ?? undefined;
    if (operand.is === "variable") return this.frame.variables[operand.slot];
    if (operand.is !== "fields") return undefined;
    let value = operand.of ? this.#valueOf(operand.of) : this.dot;
    for (const name of operand.path.split(".").slice(1)) {
      const fields = value instanceof Struct ? value.fields : value;
      if (!isDict(fields) || typeOf(value).methods?.[name]) return undefined;
      // A certificate is made when its fields are first read, which may fail.
      value = Object.getOwnPropertyDescriptor(fields, name)?.value;
    }
    return value;
  }
}

/** For a condition that holds a question: gives its truth where that is the same whatever the answer. */
export function compileForesight(
  pipeline: Pipeline,
): ((frame: Frame, dot: unknown) => boolean | undefined) | undefined {
  const command = commandOf(pipeline);
  if (!command || !logicOf(command) || !hasQuestion(pipeline)) return undefined;
  return (frame, dot) => {
    const truth = new Foresight(frame, dot).ofCommand(command);
    return truth === "either" ? undefined : truth;
  };
}
