import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Logger } from "pino";
import { allControllers } from "../../controllers/all.ts";
import { Manager } from "../../controllers/manager.ts";
import { dashboardService } from "../../dashboard/service.ts";
import type { Connection } from "../../kube/connection.ts";
import type { Settings } from "../../runtime/settings.ts";

/** The controllers and the dashboard, as `run` and `up` have them. A leader that loses its lease exits, to come back as a standby. */
export function createManager(connection: Connection, settings: Settings, log: Logger): Manager {
  const bundle = dirname(fileURLToPath(import.meta.url));
  return new Manager({
    connection,
    settings: { ...settings, storagePath: settings.storagePath || temporaryFolder() },
    log,
    services: [...allControllers, dashboardService(join(bundle, "dashboard"))],
    workerFile: join(bundle, "render-worker.js"),
    onLeadershipLost: () => process.exit(1),
  });
}

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "kedge-storage-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
