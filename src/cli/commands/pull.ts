import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { readArchive } from "../../render/archive.ts";
import { pullArtifact } from "../../sources/oci/pull.ts";
import { originAnnotations } from "../../sources/oci/push.ts";
import { parseReference } from "../../sources/oci/reference.ts";
import { addRegistryFlags, type RegistryFlags, registryAccess } from "../registry.ts";
import { oneLine, say } from "../terminal.ts";

export function define(command: Command): void {
  const artifact = command
    .description("Download from a registry")
    .command("artifact <url>")
    .description("Pull an OCI artifact, by tag or digest, and unpack it")
    .requiredOption("-o, --output <folder>", "where to unpack it");
  addRegistryFlags(artifact)
    .addHelpText("after", "\nExample:\n  kedge pull artifact oci://registry.example.com/config/app:1.2.0 -o ./deploy")
    .action(pull);
}

async function pull(url: string, flags: RegistryFlags & { output: string }): Promise<void> {
  const reference = parseReference(url);
  const { content, digest, annotations } = await pullArtifact({ url }, await registryAccess(flags, reference));
  for (const [path, bytes] of readArchive(content)) {
    const file = join(flags.output, path);
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, bytes);
  }
  const facts = {
    source: annotations?.[originAnnotations.source],
    revision: annotations?.[originAnnotations.revision],
    digest: `${reference.host}/${reference.repository}@${digest}`,
    "artifact content extracted to": flags.output,
  };
  for (const [name, value] of Object.entries(facts)) {
    if (value) say(`✔ ${name} ${oneLine(value)}`);
  }
}
