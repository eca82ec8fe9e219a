import type { Command } from "commander";
import { loadConnection } from "../../kube/kubeconfig.ts";
import { interruption, whenAborted } from "../interrupt.ts";
import { addRunFlags, type RunFlags } from "../run/flags.ts";
import { keepHeapTight } from "../run/heap.ts";

const examples = `
Examples:
  kedge install --crds-only && kedge run
  kedge run --no-cross-namespace-refs --no-remote-bases --default-service-account default
  kedge run --enable-leader-election --watch-label-selector sharding.fluxcd.io/key=shard1`;

export function define(command: Command): void {
  const settings = addRunFlags(
    command.description("Run the controllers against a cluster").addHelpText("after", examples),
  );

  command.action(async (flags: RunFlags) => {
    keepHeapTight();
    const [{ createManager }, { createLogger }] = await Promise.all([
      import("../run/serve.ts"),
      import("../../runtime/log.ts"),
    ]);
    const log = createLogger({ level: flags.logLevel, encoding: flags.logEncoding });
    const manager = createManager(loadConnection(flags), { ...settings(), runtimeNamespace: flags.namespace }, log);
    const interrupted = whenAborted(interruption());
    // Between retries nothing else may be pending, and the process must not end by itself.
    const alive = setInterval(() => {}, 60_000);
    try {
      await Promise.race([manager.start().then(() => interrupted), interrupted]);
      log.info("shutting down");
    } finally {
      await manager.stop();
      clearInterval(alive);
    }
    // Work that outlasted the shutdown timeout can no longer write, and is not waited for.
    process.exit(0);
  });
}
