import { expect, it } from "vitest";
import { Dice } from "../../../test/support/helm-render/dice.ts";
import { disagreements, fails, render } from "../../../test/support/helm-render/oracle.ts";

const has = '(.Capabilities.APIVersions.Has "example.com/v1")';

function outcome(condition, extraApiVersions = []) {
  const asked = [];
  const files = {
    "values.yaml": '"on": true\n"off": false\nmap: {}',
    "templates/a.yaml": `# {{ if ${condition} }}yes{{ else }}no{{ end }} {{ .Values.map }}`,
  };
  try {
    return {
      text: render(files, { capabilities: { extraApiVersions, onAsk: (each) => asked.push(each) } }).manifest,
      asked,
    };
  } catch (error) {
    return { text: error.message, asked };
  }
}

function generatedCondition(dice, depth, leaves) {
  if (depth === 0) return dice.pick(leaves);
  const operand = () => generatedCondition(dice, dice.below(depth), leaves);
  const logic = dice.pick(["and", "and", "or", "not"]);
  return `(${logic} ${[operand(), ...(logic === "not" ? [] : [operand(), ...dice.some(1, operand)])].join(" ")})`;
}

const leaves = [has, has, has, ".Values.on", "$.Values.off", ".Values.off", ".Values.no", '""', "1"];
const risky = [".Values.no.deeper", '(set .Values.map "k" 1)', '(fail "stop")', "(.Capabilities.APIVersions.Has 1)"];

it.each([
  [`and ${has} .Values.off`, []],
  [`and (or .Values.off ${has}) (not .Values.on)`, []],
  [`or (not ${has}) $.Values.on`, []],
  [`and ${has} .Values.on`, ["example.com/v1"]],
  [`and ${has} (fail "stop") .Values.off`, ["example.com/v1"]],
  [`$x := and ${has} .Values.off`, ["example.com/v1"]],
])("%s asks for %j", (condition, asked) => {
  expect(outcome(condition).asked).toEqual(asked);
});

it("gives one outcome whatever is served, where it did not ask", () => {
  const dice = new Dice(9);
  const conditions = Array.from({ length: 1500 }, () => generatedCondition(dice, 3, [...leaves, ...leaves, ...risky]));
  const unasked = conditions.filter((each) => each.includes(has) && outcome(each).asked.length === 0);
  expect(unasked.length).toBeGreaterThan(300);
  // A condition that is piped on is always evaluated in full.
  const inFull = (each, served) => outcome(`${each} | not | not`, served).text.replace(/^template: .*/s, "fails");
  for (const each of unasked) {
    const text = outcome(each).text.replace(/^template: .*/s, "fails");
    expect([inFull(each, []), inFull(each, ["example.com/v1"])], each).toEqual([text, text]);
  }
});

it("takes the branch that Helm takes", async () => {
  const dice = new Dice(10);
  const served = '($.Capabilities.APIVersions.Has "apps/v1")';
  const templates = Array.from(
    { length: 300 },
    () => `{{ if ${generatedCondition(dice, 3, [...leaves, served, served])} }}yes{{ else }}no{{ end }}`,
  );
  expect(templates.filter(fails)).toEqual([]);
  expect(await disagreements(templates)).toEqual([]);
});
