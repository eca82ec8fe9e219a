import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Slab } from "./slab.ts";

test("what is held stays whole while files of any size are read after it", () => {
  const folder = mkdtempSync(join(tmpdir(), "kedge-slab-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const slab = new Slab();
  const text = slab.keep("caf\u00e9");
  const contents = [0, 10, 15 * 2 ** 20, 2 ** 21, 40 * 2 ** 20].map((size, index) =>
    Buffer.alloc(size, `file ${index}`),
  );
  const held = contents.map((bytes) => {
    writeFileSync(join(folder, "held"), bytes);
    writeFileSync(join(folder, "passing"), "not held");
    expect(slab.read(join(folder, "passing"), Infinity).toString()).toBe("not held");
    return slab.hold(slab.read(join(folder, "held"), Infinity));
  });
  expect(held.map((bytes, index) => bytes.equals(contents[index]))).not.toContain(false);
  expect(text.toString()).toBe("caf\u00e9");
  expect(new Slab().read(join(folder, "held"), 100).length).toBeLessThan(40 * 2 ** 20);
});
