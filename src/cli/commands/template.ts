import { type Command, Option } from "commander";
import { commaList, repeated } from "../flag-values.ts";
import { runTemplate, type TemplateFlags } from "../template/run.ts";

const examples = `
Examples:
  kedge template web ./charts/podinfo -n apps -f production.yaml --set replicaCount=3
  kedge template web podinfo-6.9.0.tgz --show-only templates/deployment.yaml
  kedge template web podinfo --repo https://charts.example.com --version 6.x
  kedge template web oci://registry.example.com/charts/podinfo --kube-version 1.35`;

/** Helm takes these too. They steer an install or a connection, and change nothing that `helm template` prints. */
const installFlags = [
  "--atomic",
  "--burst-limit <count>",
  "--color <when>",
  "--colour <when>",
  "--content-cache <path>",
  "--create-namespace",
  "--debug",
  "--description <text>",
  "--disable-openapi-validation",
  "--force",
  "--force-conflicts",
  "--force-replace",
  "--hide-notes",
  "--keyring <path>",
  "--kube-context <name>",
  "--kubeconfig <path>",
  "-l, --labels <labels>",
  "--qps <rate>",
  "--render-subchart-notes",
  "--replace",
  "--repository-cache <path>",
  "--repository-config <path>",
  "--rollback-on-failure",
  "--server-side",
  "--skip-crds",
  "--take-ownership",
  "--timeout <duration>",
  "--wait",
  "--wait-for-jobs",
  "--dry-run",
];

const needsCluster = "this command reaches no cluster; use `kedge diff helmrelease`";
const refusedFlags = {
  "--validate": needsCluster,
  "--verify": "provenance files are not checked; sign the chart with cosign",
  "--post-renderer <plugin>": "plugins are not run; pipe the output, or use a HelmRelease's postRenderers",
  "--post-renderer-args <argument>": "plugins are not run",
  "--registry-config <path>": "set DOCKER_CONFIG, or pass --username and --password",
};

export function define(command: Command): void {
  command
    .description("Print what `helm template` prints")
    .usage("[options] [name] <chart>")
    .argument("<name>", "the release's name; may be left out")
    .argument("[chart]", "a folder, an archive, an archive's URL, an oci:// reference, or a name in --repo")
    .option("-n, --namespace <name>", "the release's namespace (default: $HELM_NAMESPACE, or default)")
    .option("-f, --values <file>", "a values file, its URL, or - for standard input (repeatable)", commaList)
    .option("--set <key=value>", "set values, as in a.b[0]=1,c={x,y} (repeatable)", repeated)
    .option("--set-string <key=value>", "set values as strings", repeated)
    .option("--set-json <key=json>", "set values from JSON, or merge a JSON object", repeated)
    .option("--set-file <key=path>", "set values to the contents of files", repeated)
    .option("--set-literal <key=value>", "set one value to a string, commas and all", repeated)
    .option("-s, --show-only <template>", "print only what this template renders (repeatable; a pattern)", repeated)
    .option("--include-crds", "print the files under crds/ too")
    .option("--no-hooks", "leave out hooks")
    .option("--skip-tests", "leave out test hooks")
    .option("--kube-version <version>", "the Kubernetes version that the chart sees")
    .option("-a, --api-versions <version>", "a further API version that the chart sees (repeatable)", commaList)
    .option("--is-upgrade", "set .Release.IsUpgrade in place of .Release.IsInstall")
    .option("--skip-schema-validation", "do not check the values against values.schema.json")
    .option("--enable-dns", "let getHostByName look names up")
    .option("--seed <text>", "make random values repeat, to compare two renders; never deploy such output")
    .option("-g, --generate-name", "leave out the name, which is then release-name")
    .option("--name-template <template>", "a template that gives the release's name")
    .option("--output-dir <folder>", "write one file a template into this folder")
    .option("--release-name", "with --output-dir, write into a folder named for the release")
    .option("--dependency-update", "fetch the dependencies that charts/ lacks, without saving them")
    .option("--repo <url>", "the repository that holds the chart")
    .option("--version <range>", "the version of a remote chart (default: the latest release)")
    .option("--devel", "consider pre-releases too")
    .option("--username <name>", "the login to the repository")
    .option("--password <password>", "its password")
    .option("--pass-credentials", "send the login to any host that the repository's index names")
    .option("--ca-file <path>", "trust this CA")
    .option("--cert-file <path>", "a client certificate")
    .option("--key-file <path>", "its key")
    .option("--insecure-skip-tls-verify", "accept any server certificate")
    .option("--plain-http", "reach a registry without TLS")
    .addHelpText("after", examples)
    .action((first: string, second: string | undefined, flags: TemplateFlags) =>
      second === undefined ? runTemplate(undefined, first, flags) : runTemplate(first, second, flags),
    );
  addHelmOnlyFlags(command);
}

/** Helm also takes `-n=apps`, `--no-hooks=true` and `--wait=legacy`. */
function inCommanderForm(argument: string, command: Command): string[] {
  const [, flag, value] = /^(-\w|--[\w-]+)=(.*)$/s.exec(argument) ?? [];
  const option = flag && command.options.find(({ short, long }) => flag === short || flag === long);
  if (!option || value === undefined) return [argument];
  if (option.required) return [flag, value];
  if (argument === "--dry-run=server") throw new Error(`${argument} is not supported: ${needsCluster}`);
  if (/^(?:false|f|0)$/i.test(value)) return [];
  return /^(?:true|t|1)$/i.test(value) || installFlags.includes(flag) ? [flag] : [argument];
}

function addHelmOnlyFlags(command: Command): void {
  for (const flag of installFlags) command.addOption(new Option(flag).hideHelp());
  for (const [flag, reason] of Object.entries(refusedFlags)) {
    const option = new Option(flag).hideHelp();
    command.addOption(option).on(`option:${option.name()}`, () => {
      throw new Error(`${option.long} is not supported: ${reason}`);
    });
  }
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (argv) => parseOptions(argv.flatMap((argument) => inCommanderForm(argument, command)));
}
