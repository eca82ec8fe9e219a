import { readFile } from "node:fs/promises";
import type { Artifact } from "../../api/common.ts";
import { Failure, Stall } from "../../api/errors.ts";
import type { GitRepository } from "../../api/git-repository.ts";
import { readArchive } from "../../render/archive.ts";
import { isWithin, resolvePath } from "../../render/file-tree.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Context } from "../context.ts";

export interface Include {
  source: GitRepository;
  artifact: Artifact;
  from: string;
  to: string;
}

/** The artifacts that the repository includes. A change to any of them brings a new pass. */
export function includesOf(pass: Pass<GitRepository>): Include[] {
  refuseCycle(pass, pass.object, [pass.object.metadata.name], new Set());
  return (pass.object.spec.include ?? []).map(({ repository: { name }, fromPath = "", toPath }) => {
    const from = insideArtifact(fromPath, "fromPath");
    const to = insideArtifact(toPath || name, "toPath");
    const source = pass.follow<GitRepository>("GitRepository", { name }, contentOf);
    if (!source) throw new Failure("NotFound", `could not get resource for include '${name}': not found`);
    if (!source.status?.artifact) throw new Failure("NoArtifact", `no artifact available for include '${name}'`);
    return { source, artifact: source.status.artifact, from, to };
  });
}

export async function includedFiles(ctx: Context, includes: Include[]): Promise<Map<string, Uint8Array>> {
  const files = new Map<string, Uint8Array>();
  for (const { source, artifact, from, to } of includes) {
    const archive = readArchive(await readFile(await ctx.artifacts.fileOf(artifact, source)));
    const taken = [...archive].filter(([path]) => isWithin(path, from));
    if (from && taken.length === 0) {
      throw new Failure(
        "CopyFailure",
        `the path '${from}' is not in the artifact of include '${source.metadata.name}'`,
      );
    }
    for (const [path, content] of taken) files.set(resolvePath(to, path.slice(from.length)) || path, content);
  }
  return files;
}

function insideArtifact(path: string, field: string): string {
  const resolved = resolvePath("", path);
  if (resolved === undefined) throw new Stall("IllegalPath", `spec.include: ${field} '${path}' leaves the artifact`);
  return resolved;
}

/** Repositories that include each other would grow each other's artifacts without end. */
function refuseCycle(pass: Pass<GitRepository>, repository: GitRepository, trail: string[], seen: Set<string>): void {
  for (const name of includedNames(repository)) {
    if (name === trail[0])
      throw new Failure("IncludeCycle", `the includes form a cycle: ${[...trail, name].join(" -> ")}`);
    if (seen.has(name)) continue;
    const next = pass.follow<GitRepository>("GitRepository", { name }, linksOf);
    if (next) refuseCycle(pass, next, [...trail, name], seen.add(name));
  }
}

function includedNames(repository: GitRepository | undefined): string[] {
  return (repository?.spec.include ?? []).map((include) => include.repository.name);
}

function linksOf(repository: GitRepository | undefined): string {
  return includedNames(repository).join();
}

function contentOf(repository: GitRepository | undefined): string | undefined {
  const artifact = repository?.status?.artifact;
  return repository && `${artifact?.revision} ${artifact?.digest}`;
}
