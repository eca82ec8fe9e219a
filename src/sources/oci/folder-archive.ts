import { lstat, readdir, readFile, realpath, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { packArchive } from "../../render/archive.ts";
import { binaryFiles, gitFiles } from "../artifacts/ignore.ts";
import { compileRule } from "../artifacts/ignore-rule.ts";

export const defaultIgnorePaths = [...gitFiles, ...binaryFiles];

interface PackOptions {
  /** In the format of `.gitignore`. */
  ignorePaths: string[];
  /** Copy in what links point to. Otherwise they are left out, and reported to `onSkippedLink`. */
  resolveSymlinks?: boolean;
  onSkippedLink(path: string): void;
}

/** A folder, or a single file, as a reproducible archive. */
export async function packPath(root: string, options: PackOptions): Promise<Buffer> {
  const rules = options.ignorePaths.filter((rule) => rule.trim()).map((rule) => compileRule(rule, []));
  const files = new Map<string, Buffer>();
  const executable = new Set<string>();

  async function add(location: string, names: string[], ancestors: string[]): Promise<void> {
    const path = names.join("/");
    const isIgnored = rules.findLast((rule) => rule.matches(names))?.excludes ?? false;
    if (location !== root && !options.resolveSymlinks && (await lstat(location)).isSymbolicLink()) {
      return isIgnored ? undefined : options.onSkippedLink(path);
    }
    const stats = await stat(location);
    if (stats.isDirectory()) {
      const real = await realpath(location);
      if (ancestors.includes(real)) throw new Error(`${location}: the symbolic link forms a loop`);
      for (const name of await readdir(location))
        await add(join(location, name), [...names, name], [...ancestors, real]);
    } else if (stats.isFile() && !isIgnored) {
      files.set(path, await readFile(location));
      if (stats.mode & 0o100) executable.add(path);
    }
  }

  const stats = await stat(root).catch(() => undefined);
  if (!stats) throw new Error(`${root}: no such file or folder`);
  await add(root, stats.isDirectory() ? [] : [basename(root)], []);
  // An empty artifact would make its Kustomization prune everything.
  if (files.size === 0) throw new Error(`${root}: there is no file to push`);
  return packArchive(files, { executable });
}
