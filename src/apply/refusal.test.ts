import { expect, it } from "vitest";
import { ApiError } from "../kube/errors.ts";
import { isImmutableChange } from "./refusal.ts";

it.each([
  [422, 'Job.batch "j" is invalid: spec.template: Invalid value: {"metadata":{}}: field is immutable', true],
  [422, 'Service "s" is invalid: spec.clusterIPs[0]: Invalid value: ["10.0.0.9"]: may not change once set', true],
  [400, 'admission webhook "check.example.test" denied the request: spec.size is immutable', true],
  [403, 'persistentvolumeclaims "immutable-logs" is forbidden: exceeded quota: storage', false],
  [403, 'configmaps "c" is forbidden: User "u" cannot patch resource "configmaps" in the namespace "immutable"', false],
])("%i %s is cured by a replacement: %s", (code, message, cured) => {
  expect(isImmutableChange(new ApiError(code, { message }))).toBe(cured);
});
