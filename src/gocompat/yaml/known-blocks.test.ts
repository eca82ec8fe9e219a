import fc from "fast-check";
import { expect, test } from "vitest";
import { emitYaml } from "./emit.ts";
import { KnownBlocks } from "./known-blocks.ts";
import { parseAsHelm } from "./parse.ts";
import { printingStore } from "./printing-store.ts";

const long = "several words that run on ".repeat(9);
// The blocks open alike for longer than the key that finds them, and each ending may or may not belong to the block.
const bodies = ["", "    b: yes\n", "    b: |+\n      x\n\n", "    b: *x\n", "    b: &y 1\n", "    b:\n    - 1\n"];
const endings = [
  "",
  "    c: 1\n",
  "      more\n",
  "    - 2\n",
  "  - 3\n",
  "  d: *y\n",
  "  d: 1\n",
  "e: 1\n",
  "\n# note\n    c: 1\n",
  "\n# note\ne: 1\n",
  "   c: 1\n",
  "---\nf: 1\n",
];
const texts = fc
  .tuple(fc.constantFrom("x: &x 1\n", "x: &x on\n", ""), fc.constantFrom(...bodies), fc.constantFrom(...endings))
  .chain(([start, body, ending]) =>
    fc
      .constantFrom(long, "w".repeat(240))
      .map((opening) => `${start}spec:\n  schema:\n    a: ${opening}\n${body}${ending}`),
  );

function outcome(text, blocks = undefined) {
  try {
    const { value, differsForKustomize } = parseAsHelm(text, blocks);
    return [emitYaml(value), emitYaml({ deeper: [value] }), differsForKustomize];
  } catch (error) {
    return error.message;
  }
}

test.each([
  ["kept", undefined],
  ["printed ahead", printingStore(4, Buffer.from)],
])("a text reads and prints the same with blocks %s as without", (_, store) => {
  const blocks = new KnownBlocks("schema", store);
  for (const text of fc.sample(texts, { seed: 1, numRuns: 3000 }))
    expect(outcome(text, blocks), text).toEqual(outcome(text));
});

test("documents share a block that they spell alike", () => {
  const blocks = new KnownBlocks("schema");
  const [first, second] = ["a", "b"].map(
    (name) => parseAsHelm(`name: ${name}\nschema:\n  a: 1\nend: 1\n`, blocks).value,
  );
  expect(second.schema).toBe(first.schema);
  expect(second).toEqual({ name: "b", schema: { a: 1 }, end: 1 });
});
