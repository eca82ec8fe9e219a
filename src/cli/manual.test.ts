import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Command } from "commander";
import { expect, it } from "vitest";
import { commandNames } from "./command-names.ts";
import { addControllerFlags } from "./run/controller-flags.ts";

const root = join(import.meta.dirname, "../..");
const read = (path) => readFileSync(join(root, path), "utf8");
const filesIn = (folder, pattern) =>
  readdirSync(join(root, folder), { recursive: true })
    .map((path) => join(folder, String(path)))
    .filter((path) => pattern.test(path));
const proseOf = (page) => read(page).replace(/^ *```[\s\S]*?^ *```/gm, "");
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

it("the reference has every command and controller flag", () => {
  const command = new Command();
  addControllerFlags(command);
  const page = read("docs/cli.md");
  const names = [...commandNames, ...command.options.map(({ long }) => long)];
  expect(names.filter((name) => !new RegExp(`\`${name}[ \`]`).test(page))).toEqual([]);
});

it("the reference has every annotation", () => {
  const namesIn = (text) => new Set(text.match(/kedge\.dev\/[\w-]+/g));
  const code = namesIn(
    filesIn("src", /(?<!\.test)\.ts$/)
      .map(read)
      .join(),
  );
  // A note inside archives, which no object carries.
  code.delete("kedge.dev/escaping-link");
  expect(namesIn(read("docs/annotations.md"))).toEqual(code);
});

it("every relative link leads to a file, and to a heading where it names one", () => {
  const broken = ["README.md", ...filesIn("docs", /\.md$/)].flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
