import { createHash } from "node:crypto";
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  type Stats,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { checkLimits } from "../render/archive.ts";
import { gitIn } from "../sources/git/process.ts";

export interface FolderListing {
  files: { path: string; stats: Stats }[];
  /** Changes when any file does. */
  signature: string;
}

/**
 * The files that `git add --all` would commit in a folder, whether or not it is a checkout.
 * `emptyRepository` stands in for the repository that a plain folder lacks.
 */
export async function listFolder(folder: string, emptyRepository: string): Promise<FolderListing> {
  if (!existsSync(folder)) throw new Error(`the folder ${folder} does not exist`);
  const files = await filesIn(folder, emptyRepository);
  const size = files.reduce((sum, { stats }) => sum + stats.size, 0);
  checkLimits(folder, files.length, size, "name what is not needed in a .gitignore file");
  const hash = createHash("sha256");
  for (const { path, stats } of files) hash.update(`${path}\0${stats.ino} ${stats.size} ${stats.ctimeMs}\0`);
  return { files, signature: hash.digest("hex") };
}

async function filesIn(folder: string, emptyRepository: string): Promise<FolderListing["files"]> {
  const files: FolderListing["files"] = [];
  for (const path of await pathsToCommit(folder, emptyRepository)) {
    const file = join(folder, path);
    // Git's index may still name a file whose folder has become a link.
    if (!existsSync(dirname(file)) || realpathSync.native(dirname(file)) !== dirname(file)) continue;
    const stats = lstatSync(file, { throwIfNoEntry: false });
    if (stats?.isFile() || stats?.isSymbolicLink()) files.push({ path, stats });
    else if (stats?.isDirectory() && existsSync(join(file, ".git"))) {
      for (const inner of await filesIn(file, emptyRepository)) files.push({ ...inner, path: `${path}/${inner.path}` });
    }
  }
  return files;
}

async function withEmptyRepository<T>(use: (repository: string) => Promise<T>): Promise<T> {
  const empty = mkdtempSync(join(tmpdir(), "kedge-empty-"));
  try {
    for (const name of ["objects", "refs"]) mkdirSync(join(empty, name));
    writeFileSync(join(empty, "HEAD"), "ref: refs/heads/main\n");
    return await use(empty);
  } finally {
    rmSync(empty, { recursive: true, force: true });
  }
}

/** What Git does not ignore in a folder, sorted. A path may name a nested checkout, or a file that is gone. */
export async function pathsToCommit(folder: string, emptyRepository?: string): Promise<string[]> {
  const list = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  const inCheckout = await gitIn(folder, list).catch(() => undefined);
  // A checkout lists nothing in a folder that it ignores, such as an installed package's examples.
  const inPlainFolder = (repository: string) =>
    gitIn(folder, list, { env: { GIT_DIR: repository, GIT_WORK_TREE: folder } });
  const output = inCheckout?.length
    ? inCheckout
    : await (emptyRepository ? inPlainFolder(emptyRepository) : withEmptyRepository(inPlainFolder));
  const paths = output.toString().replaceAll("/\0", "\0").split("\0");
  return [...new Set(paths)].filter((path) => path && path !== ".").sort();
}

/** A script for `git fast-import`. The commit has no parent and a fixed time, so the same files give the same id. */
export function importScript(folder: string, { files }: FolderListing, branch: string): Buffer {
  const data = (content: Buffer): Buffer[] => [Buffer.from(`data ${content.length}\n`), content, Buffer.from("\n")];
  const parts = [
    Buffer.from(`commit refs/heads/${branch}\nmark :1\ncommitter Kedge <kedge@localhost> 0 +0000\n`),
    ...data(Buffer.from("Local files\n")),
  ];
  for (const { path, stats } of files) {
    const isLink = stats.isSymbolicLink();
    const mode = isLink ? "120000" : stats.mode & 0o100 ? "100755" : "100644";
    const quoted = path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");
    const content = isLink ? readlinkSync(join(folder, path), "buffer") : readFileSync(join(folder, path));
    parts.push(Buffer.from(`M ${mode} inline "${quoted}"\n`), ...data(content));
  }
  return Buffer.concat([...parts, Buffer.from("get-mark :1\n")]);
}
