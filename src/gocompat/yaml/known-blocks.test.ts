import fc from "fast-check";
import { expect, test } from "vitest";
import { emitYaml, printAhead } from "./emit.ts";
import { KnownBlocks } from "./known-blocks.ts";
import { parseAsHelm } from "./parse.ts";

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
  "---\nf: 1\n",
];
const texts = fc
  .tuple(fc.constantFrom("x: &x 1\n", "x: &x on\n", ""), fc.constantFrom(...bodies), fc.constantFrom(...endings))
  .map(([start, body, ending]) => `${start}spec:\n  schema:\n    a: ${long}\n${body}${ending}`);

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
  ["printed ahead", (value) => printAhead(value, 4, Buffer.from)],
])("a text reads and prints the same with blocks %s as without", (_, keep) => {
  const blocks = new KnownBlocks("schema", keep);
  for (const text of fc.sample(texts, { seed: 1, numRuns: 1500 }))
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
