import { type Dirent, existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { messageOf } from "../../api/errors.ts";
import { archiveLimits, formatSize } from "../../render/archive.ts";
import { pathsToCommit } from "../../sandbox/folder-snapshot.ts";
import { gitIn } from "../../sources/git/process.ts";
import { Slab } from "../slab.ts";
import { Entry, Files } from "./files.ts";

/** Finds what a path is without passing through a link. Reading each folder once is far quicker than asking by path. */
function finderIn(root: string): (path: string) => Dirent | undefined {
  const folders = new Map<string, Map<string, Dirent>>();
  const find = (path: string): Dirent | undefined => {
    const slash = path.lastIndexOf("/");
    const folder = path.slice(0, Math.max(slash, 0));
    let names = folders.get(folder);
    if (!names) {
      names = new Map();
      folders.set(folder, names);
      if (slash < 0 || find(folder)?.isDirectory())
        for (const entry of readdirSync(`${root}/${folder}`, { withFileTypes: true })) names.set(entry.name, entry);
    }
    return names.get(path.slice(slash + 1)) ?? spelledOtherwise(`${root}/${path}`, names);
  };
  return find;
}

/** Some file systems take a name in any case or Unicode form, so Git's spelling of it need not be theirs. */
function spelledOtherwise(file: string, names: Map<string, Dirent>): Dirent | undefined {
  const folded = (name: string): string => name.normalize().toLowerCase();
  const wanted = folded(file.slice(file.lastIndexOf("/") + 1));
  return existsSync(file) ? [...names.values()].find(({ name }) => folded(name) === wanted) : undefined;
}

async function regularFilesIn(root: string): Promise<string[]> {
  const find = finderIn(root);
  const paths: string[] = [];
  for (const path of await pathsToCommit(root)) {
    const found = find(path);
    if (found?.isFile()) paths.push(path);
    else if (found?.isDirectory() && existsSync(`${root}/${path}/.git`))
      for (const inner of await regularFilesIn(`${root}/${path}`)) paths.push(`${path}/${inner}`);
  }
  return paths;
}

/** The files that `kedge up` would serve from a folder. Links are left out, as they are from an artifact. */
export async function workingTree(folder: string): Promise<Files> {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${folder} is not a folder`);
  const root = realpathSync.native(folder);
  const paths = await regularFilesIn(root);
  const pastLimit = (limit: string) =>
    new Error(`${folder} is past the limit of ${limit}: name what is not needed in a .gitignore file`);
  if (paths.length > archiveLimits.maxFiles) throw pastLimit(`${archiveLimits.maxFiles} files`);
  let bytesLeft = archiveLimits.maxBytes;
  const slab = new Slab();
  const read = (path: string, isKept: boolean): Buffer => {
    const bytes = slab.read(`${root}/${path}`, bytesLeft);
    if (bytes.length > bytesLeft) throw pastLimit(formatSize(archiveLimits.maxBytes));
    if (isKept) bytesLeft -= slab.hold(bytes).length;
    return bytes;
  };
  const entries = new Map<string, Entry>();
  for (const path of paths) entries.set(path, new Entry((isKept) => read(path, isKept)));
  return new Files(entries);
}

/** Has Git note, on another core, which of the working tree's files lack a text. A failure only leaves that unknown. */
export async function searchAhead(folder: string, files: Files, pathspec: string, text: string): Promise<void> {
  const flags = ["--files-without-match", "--fixed-strings", "--no-full-name", "--no-color", "--threads=1", "-z"];
  const listing = await gitIn(folder, ["grep", ...flags, "-e", text, "--", pathspec]).catch(() => "");
  for (const path of listing.toString().split("\0")) {
    const entry = files.entries.get(path);
    if (entry) entry.lacks = text;
  }
}

/** The folder at a revision. Only the files that differ from `current` are taken from Git. */
export async function treeAt(folder: string, revision: string, current: Files | Promise<Files>): Promise<Files> {
  const commit = ["--end-of-options", `${revision}^{commit}`];
  const asked = Promise.all([
    gitIn(folder, ["ls-tree", "-r", "-z", ...commit]),
    gitIn(folder, ["diff", "--name-only", "--no-renames", "--no-ext-diff", "--relative", "-z", ...commit, "--"]),
  ]).catch((error) => {
    throw new Error(`--base ${revision} is no commit in ${folder} (a shallow clone may lack it): ${messageOf(error)}`);
  });
  const [head, [listing, names]] = await Promise.all([current, asked]);
  const changed = new Set(names.toString().split("\0"));
  const entries = new Map<string, Entry>();
  const wanted: { path: string; id: string }[] = [];
  // Each line is "MODE TYPE ID\tPATH".
  for (const line of listing.toString().split("\0")) {
    const tab = line.indexOf("\t");
    const path = line.slice(tab + 1);
    if (line.startsWith("100")) {
      const same = changed.has(path) ? undefined : head.entries.get(path);
      if (same) entries.set(path, same);
      else wanted.push({ path, id: line.slice(line.lastIndexOf(" ", tab) + 1, tab) });
    } else if (line.startsWith("160000")) {
      if (changed.has(path))
        throw new Error(`the submodule ${path} differs from ${revision}, which a plan cannot compare`);
      for (const [inner, entry] of head.below(path)) entries.set(inner, entry);
    }
  }
  if (wanted.length === 0) return new Files(entries);
  const blobs = await gitIn(folder, ["cat-file", "--batch"], { input: wanted.map(({ id }) => `${id}\n`).join("") });
  let offset = 0;
  for (const { path } of wanted) {
    const start = blobs.indexOf("\n", offset) + 1;
    const size = Number(blobs.toString("latin1", offset, start).split(" ")[2]);
    if (Number.isNaN(size)) throw new Error(`${path} at ${revision} is missing from this clone`);
    entries.set(path, new Entry(() => blobs.subarray(start, start + size)));
    offset = start + size + 1;
  }
  return new Files(entries);
}
