import { Command } from "commander";
import { messageOf } from "../../api/errors.ts";
import type { KubeObject } from "../../api/object.ts";
import { argumentsOf } from "../../install/deployment.ts";
import { isInstalled } from "../../install/labels.ts";
import { addRunFlags } from "./flags.ts";

/**
 * Throws if `kedge run` would refuse the arguments of the Deployment among these objects. The old pod goes before the new
 * one starts, so a bad flag would leave no controller, not even one to apply the commit that mends it.
 */
export function checkRunArguments(objects: KubeObject[]): void {
  for (const deployment of objects.filter((object) => object.kind === "Deployment" && isInstalled(object))) {
    const command = new Command().exitOverride().configureOutput({ writeErr: () => {} });
    const settings = addRunFlags(command);
    try {
      command.parse(argumentsOf(deployment, "manager").slice(1), { from: "user" });
      settings();
    } catch (error) {
      throw new Error(
        `Kedge would not start: ${messageOf(error).replace(/^error: /, "")}\n` +
          '"kedge run --help" lists its flags. If the image is of another version, pass --force',
      );
    }
  }
}
