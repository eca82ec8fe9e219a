/** One line in the `.gitignore` format. It is matched without regular expressions, so no pattern can take long. */
export interface IgnoreRule {
  excludes: boolean;
  /** Text that is in every path which the rule names. It may be empty. */
  clue: string;
  /** Whether the rule names the file, given as its path's names, or a folder above it. */
  matches(names: string[]): boolean;
}

const anyRun = Symbol("any run");
type Step<T> = typeof anyRun | ((item: T) => boolean);

const anything = (): boolean => true;

export function compileRule(line: string, folder: string[]): IgnoreRule {
  const excludes = !line.startsWith("!");
  const trimmed = (excludes ? line : line.slice(1)).trimEnd();
  const pattern = trimmed.endsWith("\\") && line.endsWith(" ") ? `${trimmed} ` : trimmed;
  const foldersOnly = pattern.endsWith("/");
  const anchored = pattern.slice(0, -1).includes("/");
  const parts = pattern.split("/").filter(Boolean);
  if (parts.length === 0) return { excludes, clue: "", matches: () => false };

  const steps: Step<string>[] = folder.map((name) => (other: string) => other === name);
  if (!anchored) steps.push(anyRun);
  steps.push(...parts.map((part) => (part === "**" ? anyRun : compileName(part))));
  if (foldersOnly || parts.at(-1) === "**") steps.push(anything);
  steps.push(anyRun);
  const literals = /[[\\]/.test(pattern) ? [] : pattern.split(/[*?/]/);
  const clue = literals.reduce((longest, literal) => (literal.length > longest.length ? literal : longest), "");
  return { excludes, clue, matches: (names) => matchSteps(steps, names) };
}

function compileName(pattern: string): (name: string) => boolean {
  if (!/[*?[\\]/.test(pattern)) return (name) => name === pattern;
  if (/^\*[^*?[\\]*$/.test(pattern)) return (name) => name.endsWith(pattern.slice(1));
  const steps = (pattern.match(/\\.|\[[!^]?\]?[^\]]*\]|./gsu) ?? []).map((token): Step<string> => {
    if (token === "*") return anyRun;
    if (token === "?") return anything;
    if (token.length > 2 && token.startsWith("[")) return compileClass(token.slice(1, -1));
    const literal = token.length > 1 && token.startsWith("\\") ? token.slice(1) : token;
    return (character) => character === literal;
  });
  return (name) => matchSteps(steps, [...name]);
}

function compileClass(members: string): (character: string) => boolean {
  const negated = /^[!^]/.test(members);
  const ranges = [...members.slice(negated ? 1 : 0).matchAll(/\\?(.)(?:-\\?(.))?/gsu)];
  return (character) => ranges.some(([, low = "", high = low]) => low <= character && character <= high) !== negated;
}

/** Wildcard matching that only ever returns to the latest run. */
function matchSteps<T>(steps: Step<T>[], items: T[]): boolean {
  let next = 0;
  let retry: { step: number; item: number } | undefined;
  for (let index = 0; index < items.length; ) {
    const step = steps[next];
    if (step === anyRun) retry = { step: ++next, item: index };
    else if (step?.(items[index] as T)) {
      next++;
      index++;
    } else if (retry) {
      next = retry.step;
      index = ++retry.item;
    } else return false;
  }
  return steps.slice(next).every((step) => step === anyRun);
}
