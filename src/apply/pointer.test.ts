import { expect, it } from "vitest";
import { formatPointer, parsePointer } from "../render/patch/pointer.ts";
import { withValueAt } from "./pointer.ts";

it("escapes slashes and tildes both ways", () => {
  expect(parsePointer("/a~1b/~01")).toEqual(["a/b", "~1"]);
  expect(formatPointer(["a/b", "~1"])).toBe("/a~1b/~01");
});

it.each([
  ["/list/1/x", 5, { list: [{ x: 1 }, { x: 5 }] }],
  ["/list/0", undefined, { list: [{ x: 2 }] }],
  ["/list/7/x", 5, { list: [{ x: 1 }, { x: 2 }] }],
  ["/new/key", 5, { list: [{ x: 1 }, { x: 2 }], new: { key: 5 } }],
  ["/new/key", undefined, { list: [{ x: 1 }, { x: 2 }] }],
])("sets %s to %s in a copy", (pointer, value, expected) => {
  const original = { list: [{ x: 1 }, { x: 2 }] };
  expect(withValueAt(original, parsePointer(pointer), value)).toEqual(expected);
  expect(original).toEqual({ list: [{ x: 1 }, { x: 2 }] });
});

it("treats __proto__ as any other key", () => {
  expect(JSON.stringify(withValueAt({}, ["__proto__", "x"], 1))).toBe('{"__proto__":{"x":1}}');
  expect({}.x).toBeUndefined();
});
