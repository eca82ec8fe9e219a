import fc from "fast-check";
import { expect, test } from "vitest";
import { endOfPrinted } from "./as-printed.ts";
import { emitYamlAt } from "./emit.ts";
import { parseAsHelm, parseYaml } from "./parse.ts";

const words = fc.constantFrom(
  ...["a", "of", "yes", "No", "null", "true", "type", "name", "1", "1.5", "-", "x:", "#", "it's", "é", "$ref", "a10"],
  ...["a9", "description", "properties", "x-kubernetes-list-type", "https://example.com/a#b", "w".repeat(70)],
);
const prose = fc.constantFrom("Several", "words", "that", "run", "on,", "(and", "on)", "a", "-", "over-and-over");
const joined = (parts, separator) =>
  fc.array(parts, { minLength: 1, maxLength: 40, size: "max" }).map((all) => all.join(separator));
const lines = fc.array(fc.oneof(joined(prose, " "), words, fc.constantFrom("", "  indented")), { maxLength: 4 });
const scalars = fc.oneof(
  words,
  joined(prose, " "),
  joined(words, " "),
  lines.map((all) => all.join("\n")),
  fc.constantFrom(0, 7, -1, 1.5, true, false, null),
);
const { map } = fc.letrec((tie) => ({
  map: fc.dictionary(words, tie("value"), { minKeys: 1, maxKeys: 4 }),
  value: fc.oneof(
    { maxDepth: 3 },
    scalars,
    scalars,
    tie("map"),
    fc.array(fc.oneof(words, tie("map")), { maxLength: 3 }),
  ),
}));
const printed = fc
  .tuple(map, fc.constantFrom(2, 8, 40, 76))
  .map(([value, indent]) => ({ text: emitYamlAt(value, indent).slice(1), indent }))
  .filter(({ text }) => !/\|\d?\+/.test(text));

test("what the emitter wrote is known as such", () => {
  for (const { text, indent } of fc.sample(printed, { seed: 1, numRuns: 2000 }))
    expect(endOfPrinted(`${text}end: 1\n`, 0, indent), text).toBe(text.length);
});

/** Each changes the text at a place, as a formatter or a typing mistake would. */
const edits = [
  ...[" ", "  ", "\n", "\t", ":", " #", "- ", "'", "x", "&a ", "\r"].map(
    (added) => (text, at) => text.slice(0, at) + added + text.slice(at),
  ),
  (text, at) => text.slice(0, at) + text.slice(at + 1),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/\n +/, " "),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/ (\S+)(\n +)/, "$2$1 "),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/(\n +)(\S+) /, " $2$1"),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/(\n.*)(\n.*)/, "$2$1"),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/\n.*/, "$&$&"),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/\n.*/, ""),
  (text, at) => text.slice(0, at) + text.slice(at).replace(/"(.*?)"/, "$1"),
];

test("nothing else is", () => {
  const edited = fc.tuple(printed, fc.constantFrom(...edits), fc.nat());
  let known = 0;
  for (const [{ text: original, indent }, edit, at] of fc.sample(edited, { seed: 1, numRuns: 8000 })) {
    const text = edit(original, at % original.length);
    const end = endOfPrinted(text, 0, indent);
    if (end < 0) continue;
    known++;
    const block = text.slice(0, end);
    for (const value of [parseAsHelm(block).value, parseYaml(block, { mode: "kustomize" })])
      expect(emitYamlAt(value, indent)).toBe(`\n${block}`);
  }
  expect(known).toBeGreaterThan(500);
});
