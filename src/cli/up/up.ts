import { parseDuration } from "../../gocompat/duration.ts";
import { installCrds } from "../../install/crds.ts";
import { type KubeconfigChoice, loadConnection } from "../../kube/kubeconfig.ts";
import { createLogger } from "../../runtime/log.ts";
import type { Settings } from "../../runtime/settings.ts";
import { useSandbox } from "../../sandbox/control.ts";
import { SandboxFolder } from "../../sandbox/folder.ts";
import { connect } from "../cluster.ts";
import { interruption, whenAborted } from "../interrupt.ts";
import { createManager } from "../run/serve.ts";
import { Origin } from "./origin.ts";
import { say, showProgress } from "./progress.ts";
import { settled } from "./settled.ts";

export interface UpFlags extends KubeconfigChoice {
  path: string;
  branch?: string;
  once?: boolean;
  timeout: string;
  dir?: string;
  verbose?: boolean;
}

export async function up(source: string, flags: UpFlags, settings: Settings): Promise<void> {
  const timeout = parseDuration(flags.timeout);
  const signal = interruption();
  const cleanups: (() => unknown)[] = [];
  try {
    const origin = await Origin.open(source, flags, say);
    cleanups.push(() => origin.close());

    // KUBECONFIG alone never counts: it often names a production cluster.
    const ownCluster = flags.kubeconfig !== undefined || flags.context !== undefined;
    const sandbox = ownCluster ? undefined : await useSandbox({ dir: flags.dir, progress: say, signal });
    cleanups.push(() => sandbox?.stop());
    const target = sandbox ? { kubeconfig: sandbox.kubeconfig } : flags;
    const client = connect(target);
    cleanups.push(() => client.close());

    await origin.refuseTakeover(client, { disposable: !ownCluster });
    await installCrds(client, { keepExisting: ownCluster });
    await origin.declare(client);

    const storagePath = settings.storagePath || (sandbox ? new SandboxFolder(flags.dir).file("storage") : "");
    const log = createLogger({ level: flags.verbose ? "debug" : "silent", encoding: "console" });
    const manager = createManager(loadConnection(target), { ...settings, storagePath }, log);
    cleanups.push(() => manager.stop());
    showProgress(manager.ctx);
    await Promise.race([manager.start(), whenAborted(signal)]);

    const problems = await settled(manager.ctx, signal, flags.once ? timeout : Number.POSITIVE_INFINITY);
    if (problems.length === 0) console.log("All is Ready.");
    else if (flags.once) throw new Error(`not all is Ready:\n${problems.join("\n")}`);
    if (flags.once) return;

    const { dashboard } = manager.ctx.listeners.addresses;
    if (sandbox) console.log(`  Cluster:    export KUBECONFIG=${sandbox.kubeconfig}`);
    if (dashboard) console.log(`  Dashboard:  http://${dashboard}`);
    console.log(`Following ${origin.name}. Press Ctrl-C to stop.`);
    await whenAborted(signal);
  } catch (error) {
    if (!signal.aborted || flags.once) throw error;
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}
