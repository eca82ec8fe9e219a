import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startGitServer } from "../../../test/support/git-server.ts";
import { ignoreFilter, withoutIgnored } from "./ignore.ts";

const kept = (files, ignore) => [...withoutIgnored(new Map(Object.entries(files)), ignore).keys()];
const empty = (...paths) => Object.fromEntries(paths.map((path) => [path, ""]));

test("leaves out Flux's defaults, until the user has a rule", () => {
  const files = empty("a.yaml", "x/.gitignore", "x/logo.png", ".github/ci.yml", "x/.sops.yaml", "chart.tgz", "A.PNG");
  expect(kept(files)).toEqual(["a.yaml", "chart.tgz", "A.PNG"]);
  expect(kept(files, "# a comment\n\n")).toEqual(kept(files));
  expect(kept(files, "*.tgz")).toEqual(["a.yaml", "x/logo.png", ".github/ci.yml", "x/.sops.yaml", "A.PNG"]);
});

test("a file can be brought back from an excluded folder", () => {
  const files = empty("README.md", "clusters/prod/a.yaml", "clusters/prod/a.md", "clusters/test/a.yaml");
  expect(kept(files, "/*\n!/clusters/prod/\n/clusters/**/*.md")).toEqual(["clusters/prod/a.yaml"]);
});

test("an inner file overrules an outer one, and the spec overrules both", () => {
  const rules = { "x/.sourceignore": "\uFEFF!a.md\r\n/c.yaml\r\n", ".sourceignore": "*.md\n.sourceignore" };
  const files = { ...rules, ...empty("a.md", "b.md", "c.yaml", "x/a.md", "x/c.yaml", "x/y/c.yaml") };
  expect(kept(files, "!/b.md")).toEqual(["b.md", "c.yaml", "x/a.md", "x/y/c.yaml"]);
});

test("an ignore file may be in UTF-16 or Latin-1, but not of any size", () => {
  for (const rules of [Buffer.from("\uFEFF*.md\r\n", "utf16le"), Buffer.from("# é\n*.md", "latin1")]) {
    expect(kept({ ".sourceignore": rules, "a.md": "" })).toEqual([".sourceignore"]);
  }
  expect(() => kept({ "x/.sourceignore": "a\n".repeat(5001) })).toThrow("x/.sourceignore: past the limit");
});

test("a rule in a legacy encoding, which would match nothing, is named", () => {
  const rules = Buffer.from("# é\n\ncafé/", "latin1");
  expect(() => kept({ "x/.sourceignore": rules })).toThrow("x/.sourceignore:3: the rule is not valid UTF-8");
});

test("each pattern matches what Git matches", async () => {
  const paths = ["a", "b/a", "b/c/a/d", "b/c/e.md", "ab/x", "c/b/a", "#x", "!x", "sp ", "x1", "xa", "d/[x]", "é/ü.md"];
  const patterns = [
    "a",
    "a/",
    "/a",
    "b/a",
    "b/*",
    "b/**",
    "**/a",
    "b/**/a",
    "**/b/a",
    "*/a",
    "*.md",
    "?b",
    "a*",
    "/*/",
  ];
  patterns.push(
    "\\#x",
    "\\!x",
    "sp\\ ",
    "a  ",
    "x[0-9]",
    "x[!0-9]",
    "\\[x]",
    "b/c/",
    "**",
    "*",
    "?.md",
    "/",
    "a/**",
    "x[",
  );
  const server = await startGitServer();
  onTestFinished(() => server.close());
  const repository = await server.repository(empty(...paths));
  const rules = join(repository.dir, ".git/rules");
  for (const pattern of patterns) {
    writeFileSync(rules, `${pattern}\n`);
    const byGit = await repository.git("ls-files", "-z", "--cached", "--ignored", `--exclude-from=${rules}`);
    // Git's `?` stands for one byte, Flux's for one character.
    const expected = [...byGit.split("\0").filter(Boolean), ...(pattern === "?.md" ? ["é/ü.md"] : [])];
    expect(paths.filter(ignoreFilter([], pattern)).sort(), pattern).toEqual(expected.sort());
  }
});

test("no pattern takes long", () => {
  expect(ignoreFilter([], `${"*a".repeat(50)}b\n${"**/a/".repeat(50)}b`)(`${"a/".repeat(200)}${"a".repeat(200)}`)).toBe(
    false,
  );
});
