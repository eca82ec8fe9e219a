import type { Command } from "commander";
import { describeOwner, labelledOwner } from "../../apply/owner.ts";
import { crdManifests, installCrds } from "../../install/crds.ts";
import type { InstallOptions } from "../../install/deployment.ts";
import { applyInOrder, awaitRunning, refuseToRivalFlux } from "../../install/install.ts";
import { refuseToLoosen } from "../../install/lockdown.ts";
import { installedKinds, installManifests } from "../../install/manifests.ts";
import type { KubeClient } from "../../kube/client.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { addInstallFlags, requireImage } from "../install-flags.ts";
import { checkRunArguments } from "../run/arguments.ts";
import { printManifests, say } from "../terminal.ts";

interface Options extends ClusterFlags, InstallOptions {
  crdsOnly?: boolean;
  export?: boolean;
  force?: boolean;
  wait: boolean;
  timeout: number;
}

const examples = `
Examples:
  kedge install --image registry.example.com/kedge:0.1.0
  kedge install --image registry.example.com/kedge:0.1.0 --export > kedge.yaml
  kedge install --crds-only    # then "kedge run" on this machine`;

export function define(command: Command): void {
  addInstallFlags(command)
    .description("Put Kedge in a cluster, or upgrade it")
    .option("--crds-only", "only the CRDs")
    .option("--export", "print the manifests instead of applying them")
    .addHelpText("after", examples)
    .action(install);
}

async function install(options: Options): Promise<void> {
  if (!options.crdsOnly) requireImage(options);
  const manifests = await (options.crdsOnly ? crdManifests() : installManifests(options));
  if (!options.force) checkRunArguments(manifests);
  if (options.export) return printManifests(manifests);
  const client = connect(options);
  if (!options.force) await refuseToRivalFlux(client);
  if (options.crdsOnly) {
    await installCrds(client);
    return say("✔ the CRDs are installed");
  }
  if (!options.force) {
    await refuseIfBootstrapped(client, options.namespace);
    await refuseToLoosen(client, options.namespace, manifests);
  }
  const applied = await applyInOrder(client, manifests, say);
  if (!options.wait) return;
  say("◎ waiting for the Deployment");
  await awaitRunning(client, applied, options.timeout);
  say(`✔ Kedge is installed in ${options.namespace}`);
}

async function refuseIfBootstrapped(client: KubeClient, namespace: string): Promise<void> {
  for (const name of ["kedge", "kustomize-controller"]) {
    const deployment = await client.get({ ...installedKinds.Deployment, namespace, name });
    const owner = deployment && labelledOwner(deployment, "Kustomization");
    if (!owner) continue;
    throw new Error(
      `${describeOwner(owner)} manages the installation in ${namespace}, and would undo this one. ` +
        'Run "kedge bootstrap git" instead, or pass --force',
    );
  }
}
