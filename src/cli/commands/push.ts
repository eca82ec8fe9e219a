import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import { timestamp } from "../../api/object.ts";
import { packArchive } from "../../render/archive.ts";
import { defaultIgnorePaths, packPath } from "../../sources/oci/folder-archive.ts";
import { openRegistry } from "../../sources/oci/pull.ts";
import { originAnnotations, pushArtifact } from "../../sources/oci/push.ts";
import { parseReference } from "../../sources/oci/reference.ts";
import { commaList, oneOf, repeated } from "../flag-values.ts";
import { addRegistryFlags, type RegistryFlags, registryAccess } from "../registry.ts";
import { printValue, say } from "../terminal.ts";

interface Flags extends RegistryFlags {
  path: string;
  source: string;
  revision: string;
  ignorePaths?: string[];
  addIgnorePaths?: string[];
  annotations?: string[];
  output?: "json" | "yaml";
  reproducible?: boolean;
  resolveSymlinks?: boolean;
  debug?: boolean;
}

const examples = `
Examples:
  kedge push artifact oci://registry.example.com/config/app:1.2.0 --path ./deploy \\
    --source "$(git config --get remote.origin.url)" --revision "main@sha1:$(git rev-parse HEAD)"
  kedge kustomize . | kedge push artifact oci://localhost:5000/app:dev -f - --source local --revision dev -o json`;

export function define(command: Command): void {
  const artifact = command
    .description("Upload to a registry")
    .command("artifact <url>")
    .description("Pack a folder of manifests and push it as an OCI artifact, in Flux's media types")
    .requiredOption("-f, --path <path>", "the folder or file to pack, or - for standard input")
    .requiredOption("--source <url>", "where the files come from, such as a Git URL")
    .requiredOption("--revision <revision>", "their revision, as <branch|tag>@sha1:<commit>")
    .option(
      "--ignore-paths <rules>",
      ".gitignore rules that replace the default ones: Git's files, media, archives",
      commaList,
    )
    .option("--add-ignore-paths <rules>", ".gitignore rules to add", commaList)
    .option("-a, --annotations <key=value>", "an annotation for the manifest; may be repeated", repeated)
    .addOption(oneOf("-o, --output <format>", "print the URL, tag and digest", ["json", "yaml"]))
    .option("--reproducible", "record 1970 as the time of creation, so that the same files give the same digest")
    .option("--resolve-symlinks", "copy in what symbolic links point to")
    .option("--debug", "show the stack of an error");
  addRegistryFlags(artifact).addHelpText("after", examples).action(push);
}

async function push(url: string, flags: Flags): Promise<void> {
  if (flags.debug) process.env.KEDGE_DEBUG = "1";
  const reference = parseReference(url);
  if (reference.digest) throw new Error(`${url}: push to a tag; the digest follows from the content`);
  const annotations = annotationsOf(flags);
  const registry = openRegistry(reference, await registryAccess(flags, reference), "pull,push");
  const tag = reference.tag ?? "latest";
  const digest = await pushArtifact(registry, tag, await pack(flags), annotations);

  const repository = url.slice("oci://".length).replace(/:[^:/]*$|\/$/, "");
  const result = { url: `${repository}@${digest}`, repository, tag, digest };
  if (flags.output) printValue(result, flags.output);
  else say(`✔ artifact successfully pushed to ${result.url}`);
}

async function pack(flags: Flags): Promise<Buffer> {
  if (flags.path !== "-") {
    return packPath(flags.path, {
      ignorePaths: [...(flags.ignorePaths ?? defaultIgnorePaths), ...(flags.addIgnorePaths ?? [])],
      resolveSymlinks: flags.resolveSymlinks,
      onSkippedLink: (path) => say(`warning: left out the link ${path}; see --resolve-symlinks`),
    });
  }
  const manifests = await buffer(process.stdin);
  if (manifests.length === 0) throw new Error("standard input is empty");
  return packArchive([["stdin.yaml", manifests]]);
}

function annotationsOf({ annotations = [], source, revision, reproducible }: Flags): Record<string, string> {
  const custom = annotations.map((annotation) => {
    const [, key, value = ""] = /^([^=]+)=(.*)$/s.exec(annotation) ?? [];
    if (!key) throw new Error(`--annotations ${annotation}: write it as key=value`);
    return [key, value];
  });
  return {
    [originAnnotations.created]: timestamp(reproducible ? new Date(0) : new Date()),
    // A CI checkout's remote often holds a token, and annotations are public.
    [originAnnotations.source]: source.replace(/^(https?:\/\/)[^/]*@/, "$1"),
    [originAnnotations.revision]: revision,
    ...Object.fromEntries(custom),
  };
}
