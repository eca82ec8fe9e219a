import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, Option } from "commander";
import type { KubeObject } from "../../api/object.ts";
import { KnownTypes } from "../../render/kustomize/known-types.ts";
import { printObjects } from "../../render/kustomize/kustomize.ts";
import { commaList } from "../flag-values.ts";
import { type BuildFlags, buildKustomization } from "../kustomize/build.ts";
import { print } from "../print.ts";

interface Flags extends BuildFlags {
  output?: string;
  helmCommand?: string;
}

const functionFlags = [
  "--enable-exec",
  "--as-current-user",
  "--network",
  "--network-name <name>",
  "--mount <spec>",
  "-e, --env <name>",
];

const examples = `
Examples:
  kedge kustomize overlays/production
  kedge kustomize --enable-helm . -o rendered.yaml
  kedge kustomize "https://git.example.com/platform/apps//web?ref=v1.2.0"`;

export function define(command: Command): void {
  command
    .description("Print what `kustomize build` prints")
    .argument("[dir]", "a folder with a kustomization.yaml, or the URL of one in a Git repository", ".")
    .option("-o, --output <path>", "write to this file, or one file an object where it is a folder")
    .addOption(
      new Option("--load-restrictor <rule>", "whether a kustomization may read files outside its folder")
        .choices(["LoadRestrictionsRootOnly", "LoadRestrictionsNone"])
        .default("LoadRestrictionsRootOnly"),
    )
    .addOption(new Option("--reorder <order>", "the order, where there is no sortOptions").choices(["legacy", "none"]))
    .option("--no-remote-bases", "refuse bases and files that are named by URL")
    .option("--enable-helm", "render helmCharts")
    .option("--helm-kube-version <version>", "the Kubernetes version that charts see")
    .option("--helm-api-versions <version>", "an API version that charts see (repeatable)", commaList)
    .addHelpText("after", examples)
    .action(build);
  // Scripts pass these by habit. They change no output: charts render in process, and other plugins are refused by name.
  for (const flag of [
    "--enable-alpha-plugins",
    "--helm-command <path>",
    "--helm-debug",
    "--stack-trace",
    ...functionFlags,
  ]) {
    command.addOption(new Option(flag).hideHelp());
  }
}

async function build(dir: string, flags: Flags): Promise<void> {
  const { objects, warnings } = await buildKustomization(dir, flags);
  if (flags.helmCommand) warnings.push("--helm-command has no effect: charts render in process");
  for (const warning of warnings) print(`warning: ${warning}\n`, "stderr");
  if (!flags.output) print(printObjects(objects));
  else if (statSync(flags.output, { throwIfNoEntry: false })?.isDirectory()) writeEach(objects, flags.output);
  else writeFileSync(flags.output, printObjects(objects));
}

function writeEach(objects: KubeObject[], folder: string): void {
  const types = new KnownTypes();
  const namespaceOf = ({ apiVersion, kind, metadata }: KubeObject) =>
    types.isClusterScoped(apiVersion, kind) ? undefined : metadata.namespace || "default";
  const namesNamespace = new Set(objects.map(namespaceOf).filter(Boolean)).size > 1;
  for (const object of objects) {
    const { apiVersion = "", kind, metadata } = object;
    const parts = [namesNamespace && namespaceOf(object), ...apiVersion.split("/"), kind, metadata.name];
    const name = parts.filter(Boolean).join("_").toLowerCase().replaceAll("/", "_");
    writeFileSync(join(folder, `${name}.yaml`), printObjects([object]));
  }
}
