import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import yaml from "js-yaml";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { parseYaml } from "../../gocompat/yaml/parse.ts";
import { RepositoryIndex } from "./repository-index.ts";

vi.mock("../../gocompat/yaml/parse.ts", { spy: true });

const entry = (version, more = {}) => ({ name: "web", version, urls: [`web-${version}.tgz`], ...more });
const indexOf = (entries) => RepositoryIndex.ofBytes(Buffer.from(yaml.dump({ apiVersion: "v1", entries })));
const pick = async (versions, range) =>
  (await (await indexOf({ web: versions.map((version) => entry(version)) })).find("web", range)).version;

describe("choosing a version", () => {
  it.each([
    [["0.9.0", "0.11.0", "1.0.0"], "0.*", "0.11.0"],
    [["1.0.0", "2.0.0-rc.1", "latest"], "*", "1.0.0"],
    [["1.0.0-alpha.1", "1.0.0-alpha.10", "1.0.0-alpha.9"], ">=1.0.0-0 <2.0.0", "1.0.0-alpha.10"],
    [["v1.2.3", "v1.3.0"], "1.2.3", "v1.2.3"],
    [["1.2.5", "1.2"], "1.2", "1.2"],
  ])("takes from %j for %s: %s", async (versions, range, expected) => {
    expect(await pick(versions, range)).toBe(expected);
  });

  it("prefers the later of two builds of one version", async () => {
    const web = [
      entry("1.0.0+a", { created: "2024-01-01T00:00:00Z" }),
      entry("1.0.0+b", { created: "2025-01-01T00:00:00.123456789Z" }),
    ];
    expect((await (await indexOf({ web })).find("web", "1.x")).version).toBe("1.0.0+b");
  });

  it("keeps an entry that repeats a dependency's name, as Artifactory writes them", async () => {
    const index = await indexOf({ web: [entry("1.0.0", { dependencies: [{ name: "db" }, { name: "db" }] })] });
    expect((await index.find("web", "*")).url).toBe("web-1.0.0.tgz");
  });

  it("says whether the chart, the version or the range is at fault", async () => {
    const index = await indexOf({ web: [entry("1.0.0")], empty: [] });
    await expect(index.find("constructor", "*")).rejects.toThrow("no chart named 'constructor'");
    await expect(index.find("web", "9.*")).rejects.toThrow("no 'web' chart with version matching '9.*' found");
    await expect(index.find("web", "one")).rejects.toMatchObject({ reason: "InvalidChartReference" });
  });
});

describe("reading an index", () => {
  it.each([
    ["", "is empty"],
    ["<html><body>Sign in</body></html>", "not a Helm repository index"],
    ['{"error": "denied"}', "not a Helm repository index"],
    ['{"apiVersion": "v1", "entries": {"web": [{"version": "1', "index.yaml:1"],
  ])("refuses %j", async (text, message) => {
    await expect(RepositoryIndex.ofBytes(Buffer.from(text))).rejects.toThrow(message);
  });

  it("leaves no timer that would keep its answers in memory once a newer index has replaced it", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    await pick(["1.0.0"], "*");
    vi.advanceTimersByTime(5 * 60_000);
    expect(vi.getTimerCount()).toBe(0);
  });

  it("follows an alias into another chart", async () => {
    const urls = ["shared.tgz"];
    const index = await indexOf({ a: [entry("1.0.0", { urls })], b: [entry("2.0.0", { urls })] });
    expect((await index.find("b", "*")).url).toBe("shared.tgz");
  });

  it("lets broken entries spoil their own chart only", async () => {
    const text = "apiVersion: v1\nentries:\n  bad:\n  - version: [\n  good:\n  - version: 1.0.0\n";
    const index = await RepositoryIndex.ofBytes(Buffer.from(text));
    await expect(index.find("bad", "*")).rejects.toThrow(/^index.yaml:\d/);
    expect((await index.find("good", "*")).version).toBe("1.0.0");
  });

  it("finds every entry, however the index is written", async () => {
    const description = fc.oneof(
      fc.string(),
      fc.constantFrom("a\n\n  web:\n  - version: 9.9.9\n", '"}]} \\', "é ".repeat(90)),
    );
    const name = fc.constantFrom("web", "a.b", "123", "true", "entries", "with space", "x_y-z");
    const writers = [
      (index) => yaml.dump(index, { noArrayIndent: true }),
      (index) => `---\n# comment\n${yaml.dump(index, { indent: 4 })}`.replaceAll("\n", "\r\n").trimEnd(),
      (index) => `\ufeff${yaml.dump(index, { flowLevel: 2, forceQuotes: true })}`,
      (index) => yaml.dump(index, { flowLevel: 3, forceQuotes: true }),
      (index) => JSON.stringify(index),
      (index) => JSON.stringify(index, null, 2),
    ];
    const property = fc.asyncProperty(fc.dictionary(name, fc.array(description, { minLength: 1 })), async (charts) => {
      const entries = Object.fromEntries(
        Object.entries(charts).map(([chart, texts]) => [
          chart,
          texts.map((description, minor) => ({ description, version: `1.${minor}.0`, urls: [`${chart}/${minor}`] })),
        ]),
      );
      for (const write of writers) {
        const index = await RepositoryIndex.ofBytes(Buffer.from(write({ entries, apiVersion: "v1" })));
        for (const [chart, list] of Object.entries(entries)) {
          expect((await index.find(chart, "*")).url).toBe(list.at(-1).urls[0]);
          expect((await index.find(chart, "1.0.0")).url).toBe(list[0].urls[0]);
        }
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it("parses only the asked chart's part of a 50 MB index, once, and in small pieces", async () => {
    const dir = await mkdtemp(join(tmpdir(), "kedge-index-"));
    onTestFinished(() => rm(dir, { recursive: true }));
    const item = (minor) =>
      `  - description: ${"word ".repeat(200)}\n    urls:\n    - ${minor}.tgz\n    version: 1.${minor}.0\n`;
    const items = Array.from({ length: 1000 }, (_, minor) => item(minor)).join("");
    const charts = Array.from({ length: 50 }, (_, number) => `  chart-${number}:\n${items}`);
    await writeFile(join(dir, "index.yaml"), ["apiVersion: v1\nentries:\n", ...charts, "generated: now\n"]);
    parseYaml.mockClear();

    const index = await RepositoryIndex.ofFile(() => join(dir, "index.yaml"));
    const found = await Promise.all(["*", "1.0.0", "1.500.x"].map((range) => index.find("chart-49", range)));
    expect(found.map(({ url }) => url)).toEqual(["999.tgz", "0.tgz", "500.tgz"]);
    const parsed = parseYaml.mock.calls.map(([text]) => text);
    expect(parsed.join("") === items).toBe(true);
    expect(Math.max(...parsed.map((text) => text.length))).toBeLessThan(140_000);
  });
});
