import { type Command, Option } from "commander";
import type { KubeconfigChoice } from "../../kube/kubeconfig.ts";
import type { Settings } from "../../runtime/settings.ts";
import { addKubeconfigFlags } from "../cluster.ts";
import { oneOf } from "../flag-values.ts";
import { addControllerFlags } from "./controller-flags.ts";

export interface RunFlags extends KubeconfigChoice {
  namespace: string;
  logLevel: string;
  logEncoding: "json" | "console";
}

/** Adds all the flags of `kedge run`, and returns the function that reads the controllers' settings back. */
export function addRunFlags(command: Command): () => Settings {
  addKubeconfigFlags(command)
    .addOption(
      new Option("-n, --namespace <name>", "Kedge's own namespace").env("RUNTIME_NAMESPACE").default("flux-system"),
    )
    .addOption(
      oneOf("--log-level <level>", "the least that is logged", ["trace", "debug", "info", "error"]).default("info"),
    )
    .addOption(oneOf("--log-encoding <format>", "the format of the log", ["json", "console"]).default("json"));
  return addControllerFlags(command);
}
