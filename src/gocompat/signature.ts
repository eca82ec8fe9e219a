import type { Dict, Struct } from "./value.ts";

/** Go's parameter types, and what an implementation receives for each. */
interface ParameterTypes {
  any: unknown;
  string: string;
  bool: boolean;
  int: number;
  int64: bigint;
  uint32: number;
  float64: number;
  "map[string]interface {}": Dict;
  "[]interface {}": unknown[];
  "time.Time": Struct;
  "time.Duration": bigint;
  "*time.Location": Struct;
  "*semver.Version": Struct;
  "sprig.certificate": Struct;
}

export type Parameter = keyof ParameterTypes;
type Arguments<P extends readonly Parameter[]> = { -readonly [I in keyof P]: ParameterTypes[P[I]] };

export const MAP = "map[string]interface {}";

/** A function or method that templates can call. It fails by throwing. */
export interface GoFunction {
  parameters: readonly Parameter[];
  /** The type of any further arguments, which arrive as one array. */
  rest?: Parameter;
  /** Whether the first argument is the running execution or, for a method, its receiver. */
  takesContext?: boolean;
  /** It takes a string and never fails, and its only effect is that the caller may note what was asked. */
  isQuestion?: boolean;
  call(...values: unknown[]): unknown;
}

export type Functions = Readonly<Record<string, GoFunction>>;

export type FunctionTable = ReadonlyMap<string, GoFunction>;

export function fn<const P extends readonly Parameter[]>(
  parameters: P,
  call: (...values: Arguments<P>) => unknown,
): GoFunction {
  return { parameters, rest: undefined, takesContext: false, call: call as GoFunction["call"] };
}

export function variadic<const P extends readonly Parameter[], R extends Parameter>(
  parameters: P,
  rest: R,
  call: (...values: [...Arguments<P>, ParameterTypes[R][]]) => unknown,
): GoFunction {
  return { parameters, rest, takesContext: false, call: call as GoFunction["call"] };
}

export function bound<Context, const P extends readonly Parameter[]>(
  parameters: P,
  call: (context: Context, ...values: Arguments<P>) => unknown,
): GoFunction {
  return { parameters, rest: undefined, takesContext: true, call: call as GoFunction["call"] };
}

/** The same function, but giving `fallback` where it would fail: how most of Sprig relates to its `must` forms. */
export function forgiving(strict: GoFunction, fallback: (error: Error, ...values: unknown[]) => unknown): GoFunction {
  const call = (...values: unknown[]): unknown => {
    try {
      return strict.call(...values);
    } catch (error) {
      // A stack overflow or a string past the engine's size is a limit, not a result.
      if (error instanceof RangeError) throw error;
      return fallback(error as Error, ...values);
    }
  };
  return { ...strict, call };
}
