import { quoteMeta } from "../../gocompat/regexp.ts";
import { isGarbled, lenientText } from "../lenient-text.ts";
import { compileRule, type IgnoreRule } from "./ignore-rule.ts";

export const ignoreFileName = ".sourceignore";

const maxRules = 5000;
const longestRule = 1024;

export const gitFiles = [".git/", ".gitignore", ".gitmodules", ".gitattributes"];
export const binaryFiles = ["*.jpg", "*.jpeg", "*.gif", "*.png", "*.wmv", "*.flv", "*.tar.gz", "*.zip"];
const otherDefaults = [
  ...binaryFiles,
  ...[".github/", ".circleci/", ".travis.yml", ".gitlab-ci.yml", "appveyor.yml", ".drone.yml", "cloudbuild.yaml"],
  ...["codeship-services.yml", "codeship-steps.yml", ".goreleaser.yml", ".sops.yaml", ".flux.yaml"],
];

export function isIgnoreFile(path: string): boolean {
  return path === ignoreFileName || path.endsWith(`/${ignoreFileName}`);
}

/**
 * Whether a file stays out of an artifact, given the `.sourceignore` files by path and the object's `ignore`.
 * As in Flux, any rule of the user's replaces the default exclusions, all but Git's own files; and the last rule that
 * matches decides, so that, unlike in Git, a file can be brought back from an excluded folder.
 */
export function ignoreFilter(
  ignoreFiles: Iterable<readonly [string, Uint8Array | string]>,
  ignore = "",
): (path: string) => boolean {
  const outermostFirst = [...ignoreFiles].sort(([a], [b]) => a.length - b.length);
  const own = [
    ...outermostFirst.flatMap(([path, content]) => rulesOf(lenientText(content), path, path.split("/").slice(0, -1))),
    ...rulesOf(ignore, "spec.ignore"),
  ];
  const defaults = own.length > 0 ? gitFiles : [...gitFiles, ...otherDefaults];
  const rules = [...defaults.map((line) => compileRule(line, [])), ...own];
  const anyClue = new RegExp(rules.map(({ clue }) => quoteMeta(clue.slice(0, 16))).join("|"));
  return (path) => {
    if (!anyClue.test(path)) return false;
    const names = path.split("/");
    return rules.findLast((rule) => rule.matches(names))?.excludes ?? false;
  };
}

export function withoutIgnored<T extends Uint8Array | string>(
  files: ReadonlyMap<string, T>,
  ignore?: string,
): Map<string, T> {
  const ignored = ignoreFilter(
    [...files].filter(([path]) => isIgnoreFile(path)),
    ignore,
  );
  return new Map([...files].filter(([path]) => !ignored(path)));
}

function rulesOf(text: string, origin: string, folder: string[] = []): IgnoreRule[] {
  const all = text.split(/\r\n|\r|\n/);
  const lines = all.filter((line) => line.trim() && !line.startsWith("#"));
  // Such a rule would match nothing, and what it is meant to keep out would be deployed.
  const garbled = lines.find(isGarbled);
  if (garbled)
    throw new Error(`${origin}:${all.indexOf(garbled) + 1}: the rule is not valid UTF-8; save the file as UTF-8`);
  if (lines.length > maxRules || lines.some((line) => line.length > longestRule)) {
    throw new Error(`${origin}: past the limit of ${maxRules} rules of ${longestRule} characters`);
  }
  return lines.map((line) => compileRule(line, folder));
}
